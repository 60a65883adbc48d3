/* --kind perfusion and --kind spo2: the daemon's reactive hyperaemia and overnight oximetry, on a file. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "cli/analyze/analysis.h"
#include "core/measures/measures.h"

enum { SIGNIFICANT_DIGITS = 6 };

struct examination {
    struct numbers t, values;
    struct moved_point moved[2];
    size_t moved_count;
    struct outcome outcome;
};

typedef void measure_function(const struct tracing *column, struct outcome *outcome);

static void summarise(struct analysis *analysis, const struct outcome *outcome)
{
    for (size_t i = 0; i < outcome->result_count; i++) {
        double value = outcome->results[i].value;
        int whole_digits = isnormal(value) ? (int)floor(log10(fabs(value))) + 1 : 1;
        analysis_summarise(analysis, outcome->results[i].name, value, SIGNIFICANT_DIGITS - whole_digits);
    }
    for (size_t i = 0; i < outcome->point_count; i++) {
        char name[OUTCOME_NAME_SIZE + 2];
        snprintf(name, sizeof name, "%s_s", outcome->points[i].name);
        analysis_summarise(analysis, name, outcome->points[i].t, 3);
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
    const char *comma = number_scan(text, text + strlen(text), '.', &on);
    if (!comma || *comma != ',' || !number_parse(comma + 1 + strspn(comma + 1, " "), &off) || on < 0 ||
        off <= on)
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
    if (exit_code == EXIT_OK && occlusion && examination.outcome.fault == &fault_points_out_of_order)
        return command_fail(
            EXIT_FAILED,
            "%s: --occlusion %s must last 2 s, and leave 2 s of the recording before it and 3 s after; "
            "its times count from the first sample",
            analysis->path, occlusion);
    return exit_code;
}

static int run_spo2(struct analysis *analysis)
{
    struct examination examination = {0};
    return examine(analysis, &examination, measure_oximetry);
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
