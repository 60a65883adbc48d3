/* --kind perfusion and --kind spo2: the daemon's reactive hyperaemia and overnight oximetry, on a file. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/analyze/analysis.h"
#include "core/measures/measures.h"

/* As the daemon gives an examination's results, and its times to the millisecond. */
enum { SIGNIFICANT_DIGITS = 6, TIME_DECIMALS = 3 };

struct examination {
    struct numbers t, values;
    struct moved_point moved[2]; /* the cuff's times, where --occlusion gives them */
    size_t moved_count;
    struct outcome outcome;
};

typedef void measure_function(const struct tracing *column, struct outcome *outcome);

static int significant_decimals(double value)
{
    int whole_digits = 1;
    if (isnormal(value))
        whole_digits = (int)floor(log10(fabs(value))) + 1;
    return SIGNIFICANT_DIGITS - whole_digits;
}

static void summarise(struct analysis *analysis, const struct outcome *outcome)
{
    for (size_t i = 0; i < outcome->result_count; i++) {
        double value = outcome->results[i].value;
        analysis_summarise(analysis, outcome->results[i].name, value, significant_decimals(value));
    }

    for (size_t i = 0; i < outcome->point_count; i++) {
        char name[OUTCOME_NAME_SIZE + sizeof "_s"];
        snprintf(name, sizeof name, "%s_s", outcome->points[i].name);
        analysis_summarise(analysis, name, outcome->points[i].t, TIME_DECIMALS);
    }

    cJSON_AddBoolToObject(analysis->summary, "valid", !outcome->fault);
    if (outcome->fault) {
        cJSON_AddStringToObject(analysis->summary, "reason", outcome->fault->reason);
        cJSON_AddStringToObject(analysis->summary, "message", outcome->fault->message);
    }
}

static int examine(struct analysis *analysis, struct examination *examination, measure_function *measure)
{
    struct table_row row;
    while (analysis_read(analysis, &row)) {
        analysis_append(analysis, &examination->t, row.t);
        analysis_append(analysis, &examination->values, row.values[0]);
    }

    if (analysis->exit_code == EXIT_OK) {
        struct tracing column =
            tracing_of(examination->t.values, examination->values.values, examination->t.count);
        outcome_init(&examination->outcome, examination->moved, examination->moved_count);
        measure(&column, &examination->outcome);
        summarise(analysis, &examination->outcome);
    }

    free(examination->t.values);
    free(examination->values.values);
    return analysis->exit_code;
}

static bool parse_occlusion(const char *text, struct examination *examination)
{
    double on, off;
    if (!analysis_parse_pair(text, &on, &off))
        return false;
    if (on < 0 || off <= on)
        return false;

    examination->moved[0] = (struct moved_point){.name = "cuff_on", .t = on};
    examination->moved[1] = (struct moved_point){.name = "cuff_off", .t = off};
    examination->moved_count = 2;
    return true;
}

static void measure_flow(const struct tracing *flow, struct outcome *outcome)
{
    measure_hyperaemia(&(struct hyperaemia_input){.flow = *flow}, outcome);
}

static int run_perfusion(struct analysis *analysis)
{
    struct examination examination = {0};
    const char *occlusion = option_text(analysis->invocation, "occlusion");
    if (occlusion && !parse_occlusion(occlusion, &examination))
        return command_usage(
            analysis->invocation,
            "--occlusion takes two rising times in seconds from the first sample, like 300,480");

    int exit_code = examine(analysis, &examination, measure_flow);
    if (exit_code != EXIT_OK)
        return exit_code;

    /* With times that the user gave, this fault is theirs to correct, and no finding about the recording. */
    if (occlusion && examination.outcome.fault == &fault_points_out_of_order)
        return command_fail(
            EXIT_FAILED,
            "%s: --occlusion %s must last 2 s, and leave 2 s of the recording before it and 3 s after; "
            "its times count from the first sample",
            analysis->path, occlusion);
    return EXIT_OK;
}

static int run_spo2(struct analysis *analysis)
{
    struct examination examination = {0};
    return examine(analysis, &examination, measure_overnight);
}

const struct analysis_kind perfusion_kind = {
    .name = "perfusion",
    .columns = "FLOW",
    .column_count = 1,
    .roles = {TABLE_ROLE_PERFUSION},
    .pace = TABLE_PACE_WAVE,
    .options = {"occlusion"},
    .run = run_perfusion,
};

const struct analysis_kind spo2_kind = {
    .name = "spo2",
    .columns = "SPO2",
    .column_count = 1,
    .roles = {TABLE_ROLE_SPO2},
    .pace = TABLE_PACE_TREND,
    .run = run_spo2,
};
