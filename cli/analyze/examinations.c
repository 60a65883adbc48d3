/* The kinds that are one of the daemon's examinations, on a file. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/choices.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/number.h"
#include "base/text.h"
#include "cli/analyze/columns.h"
#include "model/exam/artefact_check.h"
#include "model/exam/outcome_json.h"
#include "model/exam/spectrum_json.h"

/* One of the examination's inputs. */
struct input_column {
    size_t stream;
    int place; /* in a row's values; negative if the file has no such column */
    struct thinning thinning;
    struct numbers t, values;
};

struct examination {
    const struct exam_kind *kind;
    struct input_column inputs[EXAM_MAX_INPUTS];
    struct moved_point moved[2]; /* the cuff's times, where --occlusion gives them */
    size_t moved_count;
    struct cuff_markers cuff_markers;
    struct buffer artefacts; /* of struct time_span, in the file's order */
    struct outcome outcome;
};

/* `wanted` is "channel" or "stream/channel". Negative if this stream does not have it. */
static int find_in_stream(const struct stream_desc *desc, const char *wanted)
{
    const char *rest = text_after_prefix(wanted, desc->name);
    bool names_stream = rest && *rest == '/';
    return stream_find_channel(desc, names_stream ? rest + 1 : wanted);
}

/* The first of the input's channels that the file has. */
static void find_channel(const struct recording *recording, const struct exam_input *input,
                         struct input_column *column)
{
    column->place = -1;
    for (const char *const *name = input->channels; *name; name++) {
        for (column->stream = 0; column->stream < recording->stream_count; column->stream++) {
            column->place = find_in_stream(&recording->streams[column->stream].desc, *name);
            if (column->place >= 0)
                return;
        }
    }
}

/* The first input is the signal that has been chosen, if there is one. The others are taken where the file
 * has them. */
static void select_inputs(struct analysis *analysis, struct examination *examination)
{
    const struct exam_kind *kind = examination->kind;
    for (size_t i = 0; i < exam_input_count(kind); i++) {
        struct input_column *input = &examination->inputs[i];
        input->thinning = (struct thinning){.period_s = kind->period_s, .method = kind->thinning};
        if (i == 0 && analysis->plan->signals.count > 0)
            input->place = analysis->plan->signal_channels[0];
        else
            find_channel(&analysis->recording, &kind->inputs[i], input);
    }
}

static void keep_sample(struct analysis *analysis, struct input_column *input, struct timed_value sample)
{
    analysis_append(analysis, &input->t, sample.t);
    analysis_append(analysis, &input->values, sample.value);
}

static void keep_artefact(struct examination *examination, double t, double length_s)
{
    struct time_span span = {.from_us = us_from_seconds(t)};
    span.to_us = span.from_us + us_from_seconds(length_s);
    buffer_add(&examination->artefacts, &span, sizeof span);
}

static void read_inputs(struct analysis *analysis, struct examination *examination)
{
    size_t count = exam_input_count(examination->kind);
    struct timed_value thinned;
    struct recording_row row;

    examination->cuff_markers = cuff_markers_none();
    while (analysis_read_any(analysis, &row)) {
        if (row.marker)
            cuff_markers_consider(&examination->cuff_markers, row.t, row.marker);
        if (row.span && !row.span->name)
            keep_artefact(examination, row.t, row.span->length_s);

        for (size_t i = 0; i < count && row.values; i++) {
            struct input_column *input = &examination->inputs[i];
            if (input->place < 0 || input->stream != row.stream)
                continue;

            /* Rounded as a session stores it, so that the results are those of the imported file. */
            struct timed_value sample = {
                .t = seconds_from_us(us_from_seconds(row.t)),
                .value = (float)row.values[input->place],
            };
            if (thinning_add(&input->thinning, sample, &thinned))
                keep_sample(analysis, input, thinned);
        }
    }

    for (size_t i = 0; i < count; i++) {
        if (thinning_close(&examination->inputs[i].thinning, &thinned))
            keep_sample(analysis, &examination->inputs[i], thinned);
    }
}

static int compare_starts(const void *a, const void *b)
{
    const struct time_span *first = a;
    const struct time_span *second = b;
    if (first->from_us < second->from_us)
        return -1;
    return first->from_us > second->from_us ? 1 : 0;
}

static struct artefacts join_artefacts(struct buffer *listed)
{
    struct time_span *spans = (struct time_span *)listed->data;
    size_t count = listed->length / sizeof *spans;
    if (count > 0)
        qsort(spans, count, sizeof *spans, compare_starts);

    struct artefacts artefacts = {0};
    for (size_t i = 0; i < count; i++)
        artefacts_append(&artefacts, spans[i]);
    return artefacts;
}

static void measure(struct examination *examination)
{
    const struct exam_kind *kind = examination->kind;
    struct exam_params params = exam_params_defaults(kind->params);
    struct exam_data data = {.params = &params, .cuff_markers = examination->cuff_markers};
    struct artefacts of_file = join_artefacts(&examination->artefacts);
    struct input_artefacts artefacts = {0};

    for (size_t i = 0; i < exam_input_count(kind); i++) {
        const struct input_column *input = &examination->inputs[i];
        data.inputs[i] = tracing_of(input->t.values, input->values.values, input->t.count);
        artefacts.by_input[i] = of_file;
    }
    outcome_init(&examination->outcome, examination->moved, examination->moved_count);
    exam_kind_measure(kind, &data, &artefacts, &examination->outcome);
    artefacts_free(&of_file);
}

/* {name: reason} for each result that lacks a value although the examination is valid. */
static cJSON *list_missing(const struct outcome *outcome)
{
    cJSON *missing = cJSON_CreateObject();
    for (size_t i = 0; i < outcome->result_count && !outcome->fault; i++) {
        const struct result *result = &outcome->results[i];
        if (result->fault)
            json_set_text(missing, result->name, result->fault->reason);
    }
    return missing;
}

static void summarise(const struct examination *examination, cJSON *summary)
{
    const struct outcome *outcome = &examination->outcome;
    for (size_t i = 0; i < outcome->result_count; i++)
        json_set_value(summary, outcome->results[i].name, outcome->results[i].value);

    for (size_t i = 0; i < outcome->point_count; i++) {
        char name[OUTCOME_NAME_SIZE + sizeof "_s"];
        snprintf(name, sizeof name, "%s_s", outcome->points[i].name);
        json_set_seconds(summary, name, outcome->points[i].t);
    }

    cJSON_AddBoolToObject(summary, "valid", !outcome->fault);
    if (outcome->fault) {
        json_set_text(summary, "reason", outcome->fault->reason);
        json_set_text(summary, "message", outcome->fault->message);
    }
    json_set(summary, "missing", list_missing(outcome));
    json_set_value(summary, "method_version", examination->kind->method_version);
    json_set(summary, "warnings", outcome_warnings_to_json(outcome));
}

static int examine(struct analysis *analysis, struct examination *examination)
{
    read_inputs(analysis, examination);
    if (analysis->exit_code == EXIT_OK) {
        measure(examination);
        summarise(examination, analysis->summary);
    }

    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++) {
        free(examination->inputs[i].t.values);
        free(examination->inputs[i].values.values);
    }
    buffer_free(&examination->artefacts);
    return analysis->exit_code;
}

static bool parse_occlusion(const char *text, struct examination *examination)
{
    double on, off;
    if (!number_parse_pair(text, &on, &off))
        return false;
    if (on < 0 || off <= on)
        return false;

    examination->moved[0] = (struct moved_point){.name = "cuff_on", .t = on};
    examination->moved[1] = (struct moved_point){.name = "cuff_off", .t = off};
    examination->moved_count = 2;
    return true;
}

static int examine_cuff(struct analysis *analysis, struct examination *examination)
{
    const char *occlusion = option_text(analysis->invocation, "occlusion");
    if (occlusion && !parse_occlusion(occlusion, examination))
        return command_usage(
            analysis->invocation,
            "--occlusion takes two rising times in seconds from the first sample, like 300,480");

    int exit_code = examine(analysis, examination);
    if (exit_code != EXIT_OK)
        return exit_code;

    /* With times that the user gave, this fault is theirs to correct, and no finding about the recording. */
    if (occlusion && examination->outcome.fault == &fault_points_out_of_order)
        return command_fail(EXIT_FAILED,
                            "%s: --occlusion %s must leave 2 s of the recording before it and 3 s after; "
                            "its times count from the first sample",
                            analysis->path, occlusion);
    return EXIT_OK;
}

static int run_perfusion(struct analysis *analysis)
{
    struct examination examination = {.kind = &hyperaemia_exam};
    select_inputs(analysis, &examination);
    return examine_cuff(analysis, &examination);
}

/* False if no channel comes from a column of this name. */
static bool find_column(const struct recording *recording, const char *name, struct input_column *column)
{
    for (size_t stream = 0; stream < recording->stream_count; stream++) {
        const struct stream_plan *plan = &recording->streams[stream];
        for (size_t i = 0; i < plan->desc.channel_count; i++) {
            if (strcasecmp(recording->source.columns[plan->columns[i]].name, name) == 0) {
                column->stream = stream;
                column->place = (int)i;
                return true;
            }
        }
    }
    return false;
}

/* --column names the one signal to use. It is a saturation, unless it is known for O2Hb. */
static int run_nirs_occlusion(struct analysis *analysis)
{
    const struct exam_kind *kind = &nirs_occlusion_exam;
    struct examination examination = {.kind = kind};
    struct input_column *o2hb = &examination.inputs[0];
    struct input_column *saturation = &examination.inputs[exam_input_find(kind, "saturation") - kind->inputs];
    select_inputs(analysis, &examination);

    const char *name = option_text(analysis->invocation, "column");
    if (name && !find_column(&analysis->recording, name, saturation)) {
        const char *cause = "no column of numbers has that name";
        return columns_ask(analysis, cause, strlen(cause));
    }
    if (name) {
        bool names_o2hb = saturation->stream == o2hb->stream && saturation->place == o2hb->place;
        struct input_column *unused = names_o2hb ? saturation : o2hb;
        unused->place = -1;
    }

    if (o2hb->place < 0 && saturation->place < 0) {
        const char *cause = "no column is known for O2Hb in uM, or for a tissue saturation";
        return columns_ask(analysis, cause, strlen(cause));
    }
    return examine_cuff(analysis, &examination);
}

static int run_flowmotion(struct analysis *analysis)
{
    struct examination examination = {.kind = &flowmotion_exam};
    select_inputs(analysis, &examination);
    int exit_code = examine(analysis, &examination);
    json_set(analysis->summary, "spectrum", spectrum_to_json(&examination.outcome));
    return exit_code;
}

static int run_spo2(struct analysis *analysis)
{
    struct examination examination = {.kind = &overnight_exam};
    select_inputs(analysis, &examination);
    int exit_code = examine(analysis, &examination);
    json_set(analysis->summary, "dips", outcome_dips_to_json(&examination.outcome, 0));
    return exit_code;
}

const struct analysis_kind perfusion_kind = {
    .name = "perfusion",
    .columns = "FLOW",
    .signal = KIND_PERFUSION,
    .companions = CHOICES("cuff_mmhg", "dc_v"),
    .options = {"occlusion"},
    .run = run_perfusion,
};

const struct analysis_kind spo2_kind = {
    .name = "spo2",
    .columns = "SPO2",
    .signal = KIND_SPO2,
    .companions = CHOICES("pulse_bpm", "irregular"),
    .run = run_spo2,
};

const struct analysis_kind flowmotion_kind = {
    .name = "flowmotion",
    .columns = "FLOW",
    .signal = KIND_PERFUSION,
    .companions = CHOICES("dc_v"),
    .run = run_flowmotion,
};

const struct analysis_kind nirs_occlusion_kind = {
    .name = "nirs-occlusion",
    .columns = "SATURATION",
    .signal = KIND_PLAIN,
    .reads_whole_table = true,
    .options = {"occlusion"},
    .run = run_nirs_occlusion,
};
