#include "model/exam/versions.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "model/exam/artefact_check.h"
#include "model/exam/outcome_json.h"
#include "model/exam/spectrum_json.h"
#include "model/lab_protocol/results.h"
#include "storage/timeline.h"

enum { LABEL_SIZE = EXAM_TEXT_SIZE + OUTCOME_PART_SIZE };

/* "Systolic pressure, left arm". */
static void write_label(const char *label, const char *part, char text[LABEL_SIZE])
{
    char part_label[OUTCOME_PART_SIZE];
    exam_part_label(part, part_label);

    if (*part)
        snprintf(text, LABEL_SIZE, "%s, %s", label, part_label);
    else
        snprintf(text, LABEL_SIZE, "%s", label);
}

static void put_part_and_label(cJSON *json, const char *part, const char *label)
{
    char text[LABEL_SIZE];
    write_label(label, part, text);
    json_set_text(json, "part", part);
    json_set_text(json, "label", text);
}

static void put_results(const struct evaluation *evaluation, cJSON *results)
{
    /* A result in the signal's own unit takes that of the first input. */
    const char *signal_unit = evaluation->sources[0].channel.unit;

    for (size_t i = 0; i < evaluation->outcome.result_count; i++) {
        const struct result *result = &evaluation->outcome.results[i];
        char label[LABEL_SIZE];
        write_label(result->quantity->label, result->part, label);
        result_append_json(results, result->name, label, result, signal_unit);
    }
}

static void put_traces(const struct evaluation *evaluation, cJSON *traces)
{
    const struct exam_kind *kind = evaluation->exam->kind;
    for (size_t i = 0; i < exam_input_count(kind); i++) {
        struct exam_input input = kind->inputs[i];
        if (input.drawn_without) {
            const struct exam_input *other = exam_input_find(kind, input.drawn_without);
            input.is_drawn = !source_is_found(&evaluation->sources[other - kind->inputs]);
        }
        source_describe(&evaluation->sources[i], evaluation->exam, &input, traces);
    }
}

static void put_points(const struct evaluation *evaluation, cJSON *points)
{
    for (size_t i = 0; i < evaluation->outcome.point_count; i++) {
        const struct point *point = &evaluation->outcome.points[i];
        cJSON *json = json_append_object(points);
        json_set_text(json, "name", point->name);
        put_part_and_label(json, point->part, point->label);
        json_set_seconds(json, "t", evaluation->origin + point->t);
        cJSON_AddBoolToObject(json, "moved", point->moved);
    }
}

/* "Systolic pressure 120 mmHg". Parts stand close together, so theirs are short: "Left toe 96 + 10". */
static void put_caption(cJSON *json, const struct line *line)
{
    char value[OUTCOME_NAME_SIZE];
    char sign = line->correction < 0 ? '-' : '+';
    if (line->correction == 0)
        snprintf(value, sizeof value, "%.0f", line->v0);
    else
        snprintf(value, sizeof value, "%.0f %c %.0f", line->v0, sign, fabs(line->correction));

    char caption[LABEL_SIZE];
    if (*line->part) {
        char part_label[OUTCOME_PART_SIZE];
        exam_part_label(line->part, part_label);
        snprintf(caption, sizeof caption, "%s %s", part_label, value);
        caption[0] = (char)toupper((unsigned char)caption[0]);
    } else {
        snprintf(caption, sizeof caption, "%s %s %s", line->label, value, line->unit);
    }
    json_set_text(json, "caption", caption);
}

static void put_lines(const struct evaluation *evaluation, cJSON *lines)
{
    for (size_t i = 0; i < evaluation->outcome.line_count; i++) {
        const struct line *line = &evaluation->outcome.lines[i];
        cJSON *json = json_append_object(lines);
        json_set_text(json, "label", line->label);
        if (line->unit)
            put_caption(json, line);
        json_set_text(json, "input", line->input);
        json_set_seconds(json, "from", evaluation->origin + line->t0);
        json_set_seconds(json, "to", evaluation->origin + line->t1);
        json_set_value(json, "from_value", line->v0);
        json_set_value(json, "to_value", line->v1);
    }
}

static void put_phases(const struct evaluation *evaluation, cJSON *phases)
{
    for (size_t i = 0; i < evaluation->outcome.phase_count; i++) {
        const struct phase *phase = &evaluation->outcome.phases[i];
        cJSON *json = json_append_object(phases);
        put_part_and_label(json, phase->part, phase->label);
        json_set_seconds(json, "from", evaluation->origin + phase->from);
        json_set_seconds(json, "to", evaluation->origin + phase->to);
    }
}

/* The caller frees the text with cJSON_free(). */
static char *print_outcome(const struct evaluation *evaluation)
{
    cJSON *json = allocated(cJSON_CreateObject());
    json_set_value(json, "method_version", evaluation->exam->kind->method_version);
    fault_put_validity(json, evaluation->outcome.fault);
    json_set(json, "warnings", outcome_warnings_to_json(&evaluation->outcome));
    put_results(evaluation, cJSON_AddArrayToObject(json, "results"));
    put_traces(evaluation, cJSON_AddArrayToObject(json, "traces"));
    put_points(evaluation, cJSON_AddArrayToObject(json, "points"));
    put_lines(evaluation, cJSON_AddArrayToObject(json, "lines"));
    put_phases(evaluation, cJSON_AddArrayToObject(json, "phases"));
    json_set(json, "left_out", exam_describe_left_out(evaluation));
    json_set(json, "dips", outcome_dips_to_json(&evaluation->outcome, evaluation->origin));
    json_set(json, "spectrum", spectrum_to_json(&evaluation->outcome));
    if (evaluation->lab_results)
        lab_results_describe(evaluation->lab_results, json);

    char *text = allocated(cJSON_PrintUnformatted(json));
    cJSON_Delete(json);
    return text;
}

static int mark_phases(struct db *db, const struct evaluation *evaluation)
{
    const struct exam *exam = evaluation->exam;

    for (size_t i = 0; i < evaluation->outcome.phase_count; i++) {
        const struct phase *phase = &evaluation->outcome.phases[i];
        char label[LABEL_SIZE];
        char text[EXAM_TEXT_SIZE + LABEL_SIZE];
        write_label(phase->label, phase->part, label);
        snprintf(text, sizeof text, "%s: %s", exam->kind->title, label);

        double from = number_round_to_ms(evaluation->origin + phase->from);
        struct marker marker = {.t_us = us_from_seconds(from), .text = text};
        int status = marker_add(db, exam->session_id, &marker);
        if (status != 0)
            return status;
    }
    return 0;
}

int exam_store_version(struct db *db, const struct evaluation *evaluation, const char *actor, int64_t t_us)
{
    char *outcome = print_outcome(evaluation);
    struct exam_version version = {.t_us = t_us, .actor = actor, .outcome = outcome};
    int status = exam_add_version(db, evaluation->exam->id, &version);
    cJSON_free(outcome);

    if (status == 0 && evaluation->lab_results)
        status = lab_results_store_regions(db, evaluation);
    if (status == 0 && version.number == 1)
        status = mark_phases(db, evaluation);
    return status;
}

void exam_read_moved_points(const struct exam_version *version, struct moved_points *moved)
{
    cJSON *outcome = cJSON_Parse(version->outcome);
    const cJSON *points = json_member(outcome, "points");
    const cJSON *point;

    moved->count = 0;
    cJSON_ArrayForEach (point, points) {
        if (json_is_true(point, "moved"))
            moved_points_set(moved, json_text(point, "name"), json_number(point, "t"));
    }
    cJSON_Delete(outcome);
}
