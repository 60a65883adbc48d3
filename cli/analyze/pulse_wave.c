#include "cli/analyze/pulse_wave.h"

#include <math.h>

#include "base/json.h"
#include "core/signal/vitals.h"

enum series { PULSE, QUALITY, SPO2, RATIO, PERFUSION_INDEX };
enum { LONGEST_DAYS = 62 };

struct run {
    struct analysis *analysis;
    struct vitals vitals;
    bool light;
    double offset;  /* taken off a wave, so that a float keeps its small changes */
    int64_t second; /* the next to be read */
    cJSON *blank_seconds;
};

static double rounded(double value, double scale)
{
    return round(value * scale) / scale;
}

static void count_blank(struct run *run, enum vitals_reason reason)
{
    cJSON *count = json_member(run->blank_seconds, vitals_reason_name(reason));
    if (count)
        cJSON_SetNumberValue(count, count->valuedouble + 1);
    else
        cJSON_AddNumberToObject(run->blank_seconds, vitals_reason_name(reason), 1);
}

static void read_seconds_before(struct run *run, int64_t t_us)
{
    for (; run->second * 1000000 < t_us; run->second++) {
        struct vitals_reading reading = vitals_read(&run->vitals, run->second * 1000000);
        const double values[] = {
            [PULSE] = rounded(reading.pulse_bpm, 10),
            [QUALITY] = rounded(reading.quality, 100),
            [SPO2] = rounded(reading.spo2_pct, 10),
            [RATIO] = rounded(reading.ratio, 1000),
            [PERFUSION_INDEX] = rounded(reading.perfusion_index_pct, 100),
        };
        analysis_add_row(run->analysis, (double)run->second, values);
        if (reading.pulse_reason != VITALS_OK)
            count_blank(run, reading.pulse_reason);
    }
}

static void take_beats(struct run *run)
{
    struct beat beat;
    while (vitals_next_beat(&run->vitals, &beat))
        analysis_add_beat(run->analysis, rounded((double)beat.t_us / 1e6, 1000));
}

static void push(struct run *run, int64_t t_us, const double *values)
{
    if (run->light) {
        vitals_push_light(&run->vitals, t_us, (float)values[0], (float)values[1]);
        return;
    }
    if (!isfinite(run->offset))
        run->offset = values[0];
    vitals_push(&run->vitals, t_us, (float)(values[0] - run->offset));
}

struct statistics {
    size_t count;
    double mean, min, max;
};

static struct statistics describe(const struct numbers *numbers)
{
    struct statistics known = {.count = 0, .mean = 0, .min = NAN, .max = NAN};
    for (size_t i = 0; i < numbers->count; i++) {
        if (isnan(numbers->values[i]))
            continue;
        known.count++;
        known.mean += numbers->values[i];
        known.min = fmin(known.min, numbers->values[i]);
        known.max = fmax(known.max, numbers->values[i]);
    }
    known.mean = known.count > 0 ? known.mean / (double)known.count : NAN;
    return known;
}

static void summarise(struct analysis *analysis, double duration_s, bool light)
{
    struct statistics pulse = describe(&analysis->series[PULSE]), spo2 = describe(&analysis->series[SPO2]);
    analysis_summarise(analysis, "duration_s", duration_s, 3);
    analysis_summarise(analysis, "rate_hz", analysis->table.rate_hz, 3);
    analysis_summarise(analysis, "beat_count", (double)analysis->beats.count, 0);
    analysis_summarise(analysis, "pulse_mean_bpm", pulse.mean, 1);
    analysis_summarise(analysis, "pulse_min_bpm", pulse.min, 1);
    analysis_summarise(analysis, "pulse_max_bpm", pulse.max, 1);
    analysis_summarise(analysis, "pulse_valid_s", (double)pulse.count, 0);
    if (!light)
        return;
    analysis_summarise(analysis, "spo2_mean_pct", spo2.mean, 1);
    analysis_summarise(analysis, "spo2_min_pct", spo2.min, 1);
    analysis_summarise(analysis, "spo2_max_pct", spo2.max, 1);
    analysis_summarise(analysis, "spo2_valid_s", (double)spo2.count, 0);
    analysis_summarise(analysis, "perfusion_index_mean_pct",
                       describe(&analysis->series[PERFUSION_INDEX]).mean, 2);
}

static int feed(struct run *run)
{
    struct analysis *analysis = run->analysis;
    struct table_row row;
    int64_t t_us = 0;
    while (analysis_read(analysis, &row)) {
        if (row.t > LONGEST_DAYS * 86400.0)
            return command_fail(
                EXIT_FAILED,
                "%s: line %ld lies over %d days after the first; correct its time or split the file",
                analysis->path, row.line, LONGEST_DAYS);
        t_us = (int64_t)(row.t * 1e6 + 0.5);
        read_seconds_before(run, t_us);
        push(run, t_us, row.values);
        take_beats(run);
    }
    /* Before the flush, which knows that the file ends here. */
    read_seconds_before(run, t_us + 1);
    vitals_flush(&run->vitals);
    take_beats(run);
    summarise(analysis, (double)t_us / 1e6, run->light);
    return EXIT_OK;
}

int pulse_wave_analyze(struct analysis *analysis, bool falling, const struct spo2_curve *curve)
{
    struct run run = {.analysis = analysis, .light = analysis->kind->column_count == 2, .offset = NAN};
    const struct vitals_config config = {
        .rate_hz = (float)analysis->table.rate_hz,
        .wave = falling ? VITALS_WAVE_FALLING : VITALS_WAVE_RISING,
        .curve = curve,
    };
    if (vitals_init(&run.vitals, &config) < 0)
        return command_fail(EXIT_FAILED,
                            "%s has %g samples a second, and a pulse wave needs %d to %ld. If that rate is "
                            "wrong, give --rate or --time-unit",
                            analysis->path, analysis->table.rate_hz, VITALS_MIN_RATE_HZ,
                            (long)VITALS_MAX_RATE_HZ);
    run.blank_seconds = cJSON_CreateObject();
    int exit_code = feed(&run);
    cJSON_AddItemToObject(analysis->summary, "pulse_blank_s", run.blank_seconds);
    return exit_code;
}
