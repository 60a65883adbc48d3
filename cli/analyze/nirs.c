/* --kind nirs: haemoglobin changes from the light at two wavelengths, one result a sample. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/analyze/analysis.h"
#include "core/signal/haemoglobin.h"
#include "protocol/time_units.h"

enum series { O2HB, HHB, THB };

/* The rows up to the end of the zero period are held back until its mean is known, as these cells. */
enum { HELD_TIME, HELD_LIGHT, HELD_SIZE = HELD_LIGHT + PROBE_WAVELENGTHS };

/* A row that lies on the zero period's end is outside it, however its time was rounded. */
#define TIME_TOLERANCE_S (1.0 / US_PER_S)

static const char *column_name(const struct analysis *analysis, int index)
{
    return analysis->table.columns[analysis->columns[index]].name;
}

/* From a name like "690nm" or "S1_D1 830"; 0 if it holds no wavelength. */
static float wavelength_in_name(const char *name)
{
    const char *rest = name;
    const char *digits;
    while ((digits = strpbrk(rest, "0123456789"))) {
        char *end;
        long number = strtol(digits, &end, 10);
        if (number >= PROBE_MIN_NM && number <= PROBE_MAX_NM)
            return (float)number;
        rest = end;
    }
    return 0;
}

/* From --wavelengths, else from the columns' names, else they stay as they are. */
static int choose_wavelengths(const struct analysis *analysis, float wavelengths_nm[PROBE_WAVELENGTHS])
{
    const float named_nm[PROBE_WAVELENGTHS] = {
        wavelength_in_name(column_name(analysis, 0)),
        wavelength_in_name(column_name(analysis, 1)),
    };
    bool are_named = named_nm[0] > 0 && named_nm[1] > 0;

    const char *text = option_text(analysis->invocation, "wavelengths");
    if (!text) {
        if (are_named)
            memcpy(wavelengths_nm, named_nm, sizeof named_nm);
        return EXIT_OK;
    }

    double first, second;
    if (!analysis_parse_pair(text, &first, &second))
        return command_usage(analysis->invocation, "--wavelengths takes two numbers in nm, like 770,850");
    wavelengths_nm[0] = (float)first;
    wavelengths_nm[1] = (float)second;

    bool agree = named_nm[0] == wavelengths_nm[0] && named_nm[1] == wavelengths_nm[1];
    if (are_named && !agree)
        command_warn("%s: note: the columns' names say %g,%g nm, but --wavelengths says %s", analysis->path,
                     named_nm[0], named_nm[1], text);
    return EXIT_OK;
}

static int read_probe(struct analysis *analysis, struct probe *probe)
{
    double distance_cm = probe->distance_cm;
    double dpf = probe->dpf;
    if (!option_number(analysis->invocation, "distance-cm", &distance_cm))
        return EXIT_USAGE;
    if (!option_number(analysis->invocation, "dpf", &dpf))
        return EXIT_USAGE;
    probe->distance_cm = (float)distance_cm;
    probe->dpf = (float)dpf;

    int exit_code = choose_wavelengths(analysis, probe->wavelengths_nm);
    if (exit_code != EXIT_OK)
        return exit_code;

    const char *problem = probe_check(probe);
    if (problem)
        return command_usage(analysis->invocation, "%s", problem);
    return EXIT_OK;
}

static void add_row(struct analysis *analysis, const struct haemoglobin_meter *meter, double t,
                    const double *light)
{
    const float intensities[PROBE_WAVELENGTHS] = {(float)light[0], (float)light[1]};
    struct haemoglobin change = haemoglobin_meter_read(meter, intensities);

    const double values[] = {
        [O2HB] = change.o2hb_um,
        [HHB] = change.hhb_um,
        [THB] = change.o2hb_um + change.hhb_um,
    };
    analysis_add_row(analysis, t, values);
}

/* The zero period starts with the first sample that has light, and goes by the file's own times. */
static bool read_zero_period(struct analysis *analysis, struct haemoglobin_meter *meter, struct numbers *held)
{
    double end_s = INFINITY;
    struct table_row row;
    while (analysis_read(analysis, &row)) {
        analysis_append(analysis, held, row.t);
        analysis_append(analysis, held, row.values[0]);
        analysis_append(analysis, held, row.values[1]);
        if (row.t >= end_s)
            break;

        const float intensities[PROBE_WAVELENGTHS] = {(float)row.values[0], (float)row.values[1]};
        haemoglobin_meter_add_to_zero(meter, intensities, 0);
        if (meter->zero_samples == 1)
            end_s = fmin(end_s, row.t + meter->zero_s - TIME_TOLERANCE_S);
    }
    return haemoglobin_meter_end_zero(meter);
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
    analysis_summarise(analysis, "rate_hz", analysis->table.rate_hz, 3);
    analysis_summarise(analysis, "wavelength_1_nm", probe->wavelengths_nm[0], 2);
    analysis_summarise(analysis, "wavelength_2_nm", probe->wavelengths_nm[1], 2);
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
    double zero_s = HAEMOGLOBIN_ZERO_S;
    if (!option_duration(analysis->invocation, "zero", &zero_s))
        return EXIT_USAGE;

    struct probe probe = probe_default;
    int exit_code = read_probe(analysis, &probe);
    if (exit_code != EXIT_OK)
        return exit_code;

    struct haemoglobin_meter meter;
    haemoglobin_meter_init(&meter, &probe, (float)zero_s);

    struct numbers held = {0};
    bool has_zero = read_zero_period(analysis, &meter, &held);
    for (size_t at = 0; at + HELD_SIZE <= held.count; at += HELD_SIZE)
        add_row(analysis, &meter, held.values[at + HELD_TIME], &held.values[at + HELD_LIGHT]);
    free(held.values);

    struct table_row row;
    while (analysis_read(analysis, &row))
        add_row(analysis, &meter, row.t, row.values);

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
    .column_count = 2,
    .roles = {TABLE_ROLE_NUMBER, TABLE_ROLE_NUMBER},
    .options = {"wavelengths", "distance-cm", "dpf", "zero"},
    .series = {[O2HB] = "o2hb_um", [HHB] = "hhb_um", [THB] = "thb_um"},
    .run = run_nirs,
};
