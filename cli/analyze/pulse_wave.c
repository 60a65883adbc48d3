#include "cli/analyze/pulse_wave.h"

#include <math.h>

#include "base/json.h"
#include "core/signal/vitals.h"
#include "protocol/time_units.h"

enum series { PULSE, QUALITY, IRREGULAR, SPO2, RATIO, PERFUSION_INDEX };

/* There is a row of results for each second, also across gaps, so one wrong time could fill the memory.
 * Two months is chosen to be longer than any recording. */
enum { LONGEST_DAYS = 62 };

struct pulse_analysis {
    struct analysis *analysis;
    struct vitals vitals;
    bool is_light;                     /* red and infrared, rather than one wave */
    double offset;                     /* taken off a wave, so that a float keeps its small changes */
    int64_t second;                    /* the next to be read */
    cJSON *pulse_blanks, *spo2_blanks; /* for each reason, how many seconds had no value */
};

static void count_blank(cJSON *blanks, enum vitals_reason reason)
{
    if (reason == VITALS_OK)
        return;

    const char *name = vitals_reason_name(reason);
    cJSON *count = json_member(blanks, name);
    if (count)
        cJSON_SetNumberValue(count, count->valuedouble + 1);
    else
        cJSON_AddNumberToObject(blanks, name, 1);
}

static void read_seconds_before(struct pulse_analysis *run, int64_t t_us)
{
    while (run->second * US_PER_S < t_us) {
        struct vitals_reading reading = vitals_read(&run->vitals, run->second * US_PER_S);
        const double values[] = {
            [PULSE] = round_to_decimals(reading.pulse_bpm, 1),
            [QUALITY] = round_to_decimals(reading.quality, 2),
            [IRREGULAR] = reading.irregular,
            [SPO2] = round_to_decimals(reading.spo2_pct, 1),
            [RATIO] = round_to_decimals(reading.ratio, 3),
            [PERFUSION_INDEX] = round_to_decimals(reading.perfusion_index_pct, 2),
        };
        analysis_add_row(run->analysis, (double)run->second, values);

        count_blank(run->pulse_blanks, reading.pulse_reason);
        if (run->is_light)
            count_blank(run->spo2_blanks, reading.spo2_reason);
        run->second++;
    }
}

static void add_new_beats(struct pulse_analysis *run)
{
    struct beat beat;
    while (vitals_next_beat(&run->vitals, &beat))
        analysis_add_beat(run->analysis, round_to_decimals((double)beat.t_us / US_PER_S, 3));
}

static void push_sample(struct pulse_analysis *run, int64_t t_us, const double *values)
{
    if (run->is_light) {
        vitals_push_light(&run->vitals, t_us, (float)values[0], (float)values[1]);
        return;
    }

    if (!isfinite(run->offset))
        run->offset = values[0];
    vitals_push(&run->vitals, t_us, (float)(values[0] - run->offset));
}

static void summarise_pulse(struct analysis *analysis)
{
    struct statistics pulse = numbers_statistics(&analysis->series[PULSE]);
    analysis_summarise(analysis, "beat_count", (double)analysis->beats.count, 0);
    analysis_summarise(analysis, "pulse_mean_bpm", pulse.mean, 1);
    analysis_summarise(analysis, "pulse_min_bpm", pulse.min, 1);
    analysis_summarise(analysis, "pulse_max_bpm", pulse.max, 1);
    analysis_summarise(analysis, "pulse_valid_s", (double)pulse.count, 0);

    struct statistics irregular = numbers_statistics(&analysis->series[IRREGULAR]);
    analysis_summarise(analysis, "irregular_pct", 100 * irregular.mean, 1);
}

static void summarise_light(struct analysis *analysis)
{
    struct statistics spo2 = numbers_statistics(&analysis->series[SPO2]);
    analysis_summarise(analysis, "spo2_mean_pct", spo2.mean, 1);
    analysis_summarise(analysis, "spo2_min_pct", spo2.min, 1);
    analysis_summarise(analysis, "spo2_max_pct", spo2.max, 1);
    analysis_summarise(analysis, "spo2_valid_s", (double)spo2.count, 0);

    struct statistics perfusion_index = numbers_statistics(&analysis->series[PERFUSION_INDEX]);
    analysis_summarise(analysis, "perfusion_index_mean_pct", perfusion_index.mean, 2);
}

static void summarise(const struct pulse_analysis *run, int64_t duration_us)
{
    struct analysis *analysis = run->analysis;
    analysis_summarise(analysis, "duration_s", (double)duration_us / US_PER_S, 3);
    analysis_summarise(analysis, "rate_hz", analysis->table.rate_hz, 3);
    summarise_pulse(analysis);
    if (run->is_light)
        summarise_light(analysis);
}

static int read_rows(struct pulse_analysis *run)
{
    struct analysis *analysis = run->analysis;
    struct table_row row;
    int64_t t_us = 0;
    while (analysis_read(analysis, &row)) {
        if (row.t > LONGEST_DAYS * S_PER_DAY)
            return command_fail(
                EXIT_FAILED,
                "%s: line %ld lies over %d days after the first; correct its time or split the file",
                analysis->path, row.line, LONGEST_DAYS);

        t_us = (int64_t)(row.t * US_PER_S + 0.5);
        read_seconds_before(run, t_us);
        push_sample(run, t_us, row.values);
        add_new_beats(run);
    }

    /* The last second is read before the flush, since a live reading could not know that the wave ends. */
    read_seconds_before(run, t_us + 1);
    vitals_flush(&run->vitals);
    add_new_beats(run);

    summarise(run, t_us);
    return EXIT_OK;
}

int pulse_wave_analyze(struct analysis *analysis, bool falling, const struct spo2_curve *curve)
{
    struct pulse_analysis run = {
        .analysis = analysis, .is_light = analysis->kind->column_count == 2, .offset = NAN};
    const struct vitals_config config = {
        .rate_hz = (float)analysis->table.rate_hz,
        .wave = falling ? VITALS_WAVE_FALLING : VITALS_WAVE_RISING,
        .curve = curve,
    };
    if (vitals_init(&run.vitals, &config) < 0)
        return command_fail(EXIT_FAILED,
                            "%s has %g samples a second, and a pulse wave needs %d to %ld. "
                            "If that rate is wrong, give --rate or --time-unit",
                            analysis->path, analysis->table.rate_hz, VITALS_MIN_RATE_HZ,
                            (long)VITALS_MAX_RATE_HZ);

    run.pulse_blanks = cJSON_CreateObject();
    if (run.is_light)
        run.spo2_blanks = cJSON_CreateObject();
    int exit_code = read_rows(&run);
    cJSON_AddItemToObject(analysis->summary, "pulse_blank_s", run.pulse_blanks);
    if (run.is_light)
        cJSON_AddItemToObject(analysis->summary, "spo2_blank_s", run.spo2_blanks);
    return exit_code;
}
