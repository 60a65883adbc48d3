#include "cli/analyze/pulse_wave.h"

#include <math.h>

#include "base/json.h"
#include "core/derive/derive.h"
#include "protocol/time_units.h"

enum series { PULSE, QUALITY, IRREGULAR, SPO2, RATIO, PERFUSION_INDEX };

/* There is a row of results for each second, also across gaps, so one wrong time could fill the memory.
 * Two months is chosen to be longer than any recording. */
enum { LONGEST_DAYS = 62 };

struct pulse_analysis {
    struct analysis *analysis;
    struct derive derive;
    bool is_light;                     /* red and infrared, rather than one wave */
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
        struct vitals_reading reading = vitals_read(&run->derive.vitals, run->second * US_PER_S);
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

static void add_beats(void *analysis, const struct sample_batch *beats)
{
    for (size_t i = 0; i < beats->count; i++)
        analysis_add_beat(analysis, round_to_decimals((double)beats->t_us[i] / US_PER_S, 3));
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
    analysis_summarise(analysis, "rate_hz", analysis_rate_hz(analysis), 3);
    summarise_pulse(analysis);
    if (run->is_light)
        summarise_light(analysis);
}

static int read_rows(struct pulse_analysis *run)
{
    struct analysis *analysis = run->analysis;
    struct recording_row row;
    int64_t t_us = 0;
    while (analysis_read(analysis, &row)) {
        if (row.t > LONGEST_DAYS * S_PER_DAY)
            return command_fail(
                EXIT_FAILED,
                "%s: line %ld lies over %d days after the first; correct its time or split the file",
                analysis->path, row.line, LONGEST_DAYS);

        t_us = (int64_t)(row.t * US_PER_S + 0.5);
        read_seconds_before(run, t_us);
        struct sample_batch batch = {
            .desc = &analysis->plan->desc, .count = 1, .t_us = &t_us, .values = row.values};
        derive_push(&run->derive, &batch);
    }

    /* The last second is read before the flush, since a live reading could not know that the wave ends. */
    read_seconds_before(run, t_us + 1);
    derive_finish(&run->derive);

    summarise(run, t_us);
    return EXIT_OK;
}

int pulse_wave_analyze(struct analysis *analysis)
{
    const struct stream_plan *plan = analysis->plan;
    struct pulse_analysis run = {
        .analysis = analysis,
        .derive = {.sink = add_beats, .context = analysis, .last_beat_us = -1},
        .is_light = plan->kind == KIND_RED_IR,
    };

    /* The seconds are read here, since the series also has those in gaps, and each one's reason. */
    struct pulse_source source = plan->pulse;
    source.beats_only = true;
    if (!derive_start(&run.derive, &source, &plan->desc, &analysis->recording.options.curve))
        return command_fail(EXIT_FAILED,
                            "%s has %g samples a second, and a pulse wave needs %d to %ld. "
                            "If that rate is wrong, give --rate or --time-unit",
                            analysis->path, analysis_rate_hz(analysis), VITALS_MIN_RATE_HZ,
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
