/* --kind nirs: haemoglobin changes from the light at two wavelengths, one result a sample. */
#include <assert.h>
#include <stdlib.h>

#include "cli/analyze/analysis.h"
#include "core/signal/haemoglobin.h"

enum series { O2HB, HHB, THB };

/* The rows up to the end of the zero period are held back until its mean is known, as these cells. */
enum { HELD_TIME, HELD_LIGHT, HELD_SIZE = HELD_LIGHT + PROBE_WAVELENGTHS };

static void add_row(struct analysis *analysis, const struct haemoglobin_meter *meter, double t,
                    const float intensities[PROBE_WAVELENGTHS])
{
    struct haemoglobin change = haemoglobin_meter_read(meter, intensities);
    const double values[] = {
        [O2HB] = change.o2hb_um,
        [HHB] = change.hhb_um,
        [THB] = change.o2hb_um + change.hhb_um,
    };
    analysis_add_row(analysis, t, values);
}

static bool read_light(struct analysis *analysis, double *t, float intensities[PROBE_WAVELENGTHS])
{
    struct recording_row row;
    if (!analysis_read(analysis, &row))
        return false;
    *t = row.t;
    light_intensities(&analysis->plan->light, row.values, intensities);
    return true;
}

/* Returns whether it had any light. */
static bool add_zero_period(struct analysis *analysis, struct haemoglobin_meter *meter)
{
    struct numbers held = {0};
    struct zero_period period = {0};
    double t;
    float intensities[PROBE_WAVELENGTHS];
    while (read_light(analysis, &t, intensities)) {
        analysis_append(analysis, &held, t);
        analysis_append(analysis, &held, intensities[0]);
        analysis_append(analysis, &held, intensities[1]);
        if (!light_add_to_zero(&period, meter, t, intensities))
            break;
    }
    bool has_zero = haemoglobin_meter_end_zero(meter);

    for (size_t at = 0; at + HELD_SIZE <= held.count; at += HELD_SIZE) {
        const double *cells = held.values + at;
        const float light[PROBE_WAVELENGTHS] = {(float)cells[HELD_LIGHT], (float)cells[HELD_LIGHT + 1]};
        add_row(analysis, meter, cells[HELD_TIME], light);
    }
    free(held.values);
    return has_zero;
}

static void summarise_series(struct analysis *analysis, enum series series, const char *min_key,
                             const char *max_key)
{
    struct statistics statistics = numbers_statistics(&analysis->series[series]);
    analysis_summarise(analysis, min_key, statistics.min, 3);
    analysis_summarise(analysis, max_key, statistics.max, 3);
}

static void summarise(struct analysis *analysis, const struct probe *probe,
                      const struct haemoglobin_meter *meter)
{
    assert(analysis->t.count > 0);
    analysis_summarise(analysis, "duration_s", analysis->t.values[analysis->t.count - 1], 3);
    analysis_summarise(analysis, "rate_hz", analysis_rate_hz(analysis), 3);

    /* The probe goes by the channels' order, and the summary by that in which the columns were named. */
    int first = analysis->plan->light.lit[0] == analysis->plan->signal_channels[0] ? 0 : 1;
    analysis_summarise(analysis, "wavelength_1_nm", probe->wavelengths_nm[first], 2);
    analysis_summarise(analysis, "wavelength_2_nm", probe->wavelengths_nm[1 - first], 2);
    analysis_summarise(analysis, "distance_cm", probe->distance_cm, 3);
    analysis_summarise(analysis, "dpf", probe->dpf, 3);
    analysis_summarise(analysis, "zero_s", meter->zero_s, 3);
    analysis_summarise(analysis, "zero_samples", meter->zero_samples, 0);

    summarise_series(analysis, O2HB, "o2hb_min_um", "o2hb_max_um");
    summarise_series(analysis, HHB, "hhb_min_um", "hhb_max_um");
    summarise_series(analysis, THB, "thb_min_um", "thb_max_um");

    bool crosstalk = beer_lambert_has_crosstalk(&meter->law);
    cJSON_AddBoolToObject(analysis->summary, "crosstalk", crosstalk);
    if (crosstalk)
        command_warn("%s: note: these wavelengths separate the two haemoglobins poorly", analysis->path);
}

static int run_nirs(struct analysis *analysis)
{
    struct probe probe = recording_probe(&analysis->recording);
    struct haemoglobin_meter meter;
    haemoglobin_meter_init(&meter, &probe, (float)analysis->recording.options.zero_s);
    bool has_zero = add_zero_period(analysis, &meter);

    double t;
    float intensities[PROBE_WAVELENGTHS];
    while (read_light(analysis, &t, intensities))
        add_row(analysis, &meter, t, intensities);

    if (analysis->exit_code != EXIT_OK)
        return analysis->exit_code;
    if (!has_zero)
        return command_fail(EXIT_FAILED,
                            "%s: no row has two intensities above 0; "
                            "--column must name raw light, not optical density or haemoglobin",
                            analysis->path);

    summarise(analysis, &probe, &meter);
    return EXIT_OK;
}

const struct analysis_kind nirs_kind = {
    .name = "nirs",
    .columns = "FIRST,SECOND",
    .signal = KIND_NIRS,
    .options = {"wavelengths", "distance-cm", "dpf", "zero", "reference-v"},
    .series = {[O2HB] = "o2hb_um", [HHB] = "hhb_um", [THB] = "thb_um"},
    .run = run_nirs,
};
