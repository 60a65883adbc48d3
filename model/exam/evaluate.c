#include "model/exam/evaluate.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/exam/sources.h"
#include "storage/timeline.h"

struct evaluation {
    const struct exam *exam;
    double origin; /* the examination's start, from which the measures' times count */
    struct loaded_input inputs[EXAM_MAX_INPUTS];
    struct exam_data data;
    struct moved_point moved[OUTCOME_MAX_POINTS];
    struct fault interruption;
    struct outcome outcome;
};

static size_t read_spans(const struct evaluation *evaluation, const char *member, struct exam_span *spans,
                         size_t most)
{
    size_t count = 0;
    const cJSON *span;
    cJSON_ArrayForEach (span, exam_course(evaluation->exam, member)) {
        if (count < most)
            spans[count++] = (struct exam_span){
                .name = json_text(span, "name"),
                .from = json_number(span, "from") - evaluation->origin,
                .to = json_number(span, "to") - evaluation->origin,
            };
    }
    return count;
}

static size_t read_moved(struct evaluation *evaluation, const cJSON *moved)
{
    size_t count = 0;
    for (const cJSON *point = moved ? moved->child : NULL; point && count < OUTCOME_MAX_POINTS;
         point = point->next) {
        snprintf(evaluation->moved[count].name, OUTCOME_NAME_SIZE, "%s", point->string);
        evaluation->moved[count++].t = point->valuedouble - evaluation->origin;
    }
    return count;
}

static int load_inputs(struct db *db, struct evaluation *evaluation, struct problem *problem)
{
    const struct exam *exam = evaluation->exam;
    bool guided = cJSON_GetArraySize(exam_course(exam, "steps")) > 0;
    for (size_t i = 0; i < exam_input_count(exam->kind); i++) {
        const struct exam_input *input = &exam->kind->inputs[i];
        struct loaded_input *loaded = &evaluation->inputs[i];
        int status = input_load(db, exam, input, loaded);
        bool needed =
            (input->flags & INPUT_NEEDED) || json_member(exam_course(exam, "channels"), input->name);
        if (status == -EFBIG)
            problem_set(problem, "too_long",
                        "this examination takes at most %.0f minutes; narrow it with from and to",
                        SOURCE_MOST_SAMPLES * exam->kind->period_s / 60);
        else if (status == 0 && needed && !guided && loaded->source.rank == SOURCE_NONE)
            source_explain_missing(exam, input, problem);
        if (status < 0 || problem->reason)
            return problem->reason ? -EINVAL : status;
        evaluation->data.inputs[i] = tracing_of(loaded->t, loaded->v, loaded->count);
    }
    return 0;
}

static bool is_finished_part(const struct exam_data *data, const char *part)
{
    for (size_t i = 0; i < data->part_count; i++) {
        if (strcmp(data->parts[i].name, part) == 0)
            return true;
    }
    return false;
}

/* The limbs or tasks that were finished before it keep their own results. */
static void apply_interruption(struct evaluation *evaluation)
{
    const cJSON *interruption = exam_course(evaluation->exam, "interruption");
    struct outcome *outcome = &evaluation->outcome;
    if (!interruption)
        return;
    evaluation->interruption = (struct fault){
        .reason = json_text(interruption, "reason"),
        .message = json_text(interruption, "message"),
    };
    outcome->fault = &evaluation->interruption;
    if (evaluation->data.part_count == 0)
        outcome->line_count = 0;
    for (size_t i = 0; i < outcome->result_count; i++) {
        if (!is_finished_part(&evaluation->data, outcome->results[i].part))
            result_withdraw(&outcome->results[i], outcome->fault);
    }
}

static void put_validity(cJSON *json, const struct fault *fault)
{
    cJSON_AddBoolToObject(json, "valid", !fault);
    json_set_text(json, "reason", fault ? fault->reason : NULL);
    json_set_text(json, "message", fault ? fault->message : NULL);
}

/* "Systolic pressure, left arm". */
static void put_part_and_label(cJSON *json, const char *part, const char *label)
{
    char where[OUTCOME_PART_SIZE], text[2 * OUTCOME_NAME_SIZE];
    exam_part_label(part, where);
    snprintf(text, sizeof text, "%s%s%s", label, *part ? ", " : "", where);
    json_set_text(json, "part", part);
    json_set_text(json, "label", text);
}

static void describe_result(const struct evaluation *evaluation, const struct result *result, cJSON *json)
{
    char unit[2 * STREAM_UNIT_SIZE];
    quantity_unit(result->quantity, evaluation->inputs[0].source.channel.unit, unit, sizeof unit);
    json_set_text(json, "name", result->name);
    put_part_and_label(json, result->part, result->quantity->label);
    json_set_value(json, "value", result->value);
    cJSON_AddStringToObject(json, "unit", unit);
    json_set_text(json, "definition", result->quantity->definition);
    json_set_text(json, "grade", result->grade);
    put_validity(json, result->fault);
}

static void describe_drawing(const struct outcome *outcome, double origin, cJSON *json)
{
    cJSON *points = cJSON_AddArrayToObject(json, "points"), *lines = cJSON_AddArrayToObject(json, "lines");
    cJSON *phases = cJSON_AddArrayToObject(json, "phases");
    for (const struct point *point = outcome->points; point < outcome->points + outcome->point_count;
         point++) {
        cJSON *item = json_append_object(points);
        json_set_text(item, "name", point->name);
        put_part_and_label(item, point->part, point->label);
        json_set_seconds(item, "t", origin + point->t);
        cJSON_AddBoolToObject(item, "moved", point->moved);
    }
    for (const struct line *line = outcome->lines; line < outcome->lines + outcome->line_count; line++) {
        cJSON *item = json_append_object(lines);
        json_set_text(item, "label", line->label);
        json_set_text(item, "input", line->input);
        json_set_seconds(item, "from", origin + line->t0);
        json_set_seconds(item, "to", origin + line->t1);
        json_set_value(item, "from_value", line->v0);
        json_set_value(item, "to_value", line->v1);
    }
    for (const struct phase *phase = outcome->phases; phase < outcome->phases + outcome->phase_count;
         phase++) {
        cJSON *item = json_append_object(phases);
        put_part_and_label(item, phase->part, phase->label);
        json_set_seconds(item, "from", origin + phase->from);
        json_set_seconds(item, "to", origin + phase->to);
    }
}

static cJSON *describe(const struct evaluation *evaluation)
{
    const struct exam_kind *kind = evaluation->exam->kind;
    cJSON *json = allocated(cJSON_CreateObject());
    put_validity(json, evaluation->outcome.fault);
    cJSON *results = cJSON_AddArrayToObject(json, "results"),
          *traces = cJSON_AddArrayToObject(json, "traces");
    for (size_t i = 0; i < evaluation->outcome.result_count; i++)
        describe_result(evaluation, &evaluation->outcome.results[i], json_append_object(results));
    for (size_t i = 0; i < exam_input_count(kind); i++)
        source_describe(&evaluation->inputs[i].source, &kind->inputs[i], traces);
    describe_drawing(&evaluation->outcome, evaluation->origin, json);
    return json;
}

static bool check_moved(const struct outcome *outcome, struct problem *problem)
{
    for (size_t i = 0; i < outcome->moved_count; i++) {
        if (!outcome_find_point(outcome, outcome->moved[i].name))
            return problem_invalid(problem, "points",
                                   "this examination has no point \"%s\"; exam.get lists its points",
                                   outcome->moved[i].name);
    }
    return true;
}

int exam_evaluate(struct db *db, const struct exam *exam, const cJSON *moved, cJSON **outcome,
                  struct problem *problem)
{
    struct evaluation *evaluation = NEW(struct evaluation);
    struct exam_data *data = &evaluation->data;
    evaluation->exam = exam;
    evaluation->origin = seconds_from_us(exam->start_us);
    data->params = exam_course(exam, "params");
    data->step_count = read_spans(evaluation, "steps", data->steps, EXAM_MAX_STEPS);
    data->part_count = read_spans(evaluation, "parts", data->parts, EXAM_MAX_PARTS);
    outcome_init(&evaluation->outcome, evaluation->moved, read_moved(evaluation, moved));
    int status = load_inputs(db, evaluation, problem);
    if (status == 0) {
        exam->kind->measure(data, &evaluation->outcome);
        if (evaluation->outcome.result_count == 0)
            evaluation->outcome.fault = &fault_no_data;
        apply_interruption(evaluation);
        status = check_moved(&evaluation->outcome, problem) ? 0 : -EINVAL;
    }
    if (status == 0)
        *outcome = describe(evaluation);
    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++)
        input_free(&evaluation->inputs[i]);
    free(evaluation);
    return status;
}

static int mark_phases(struct db *db, const struct exam *exam, const cJSON *outcome)
{
    int status = 0;
    const cJSON *phase;
    cJSON_ArrayForEach (phase, json_member(outcome, "phases")) {
        char text[EXAM_TEXT_SIZE];
        snprintf(text, sizeof text, "%s: %s", exam->kind->title, json_text(phase, "label"));
        struct marker marker = {.t_us = us_from_seconds(json_number(phase, "from")), .text = text};
        status = status ? status : marker_add(db, exam->session_id, &marker);
    }
    return status;
}

int exam_keep_version(struct db *db, const struct exam *exam, const cJSON *outcome, const char *actor,
                      int64_t now_us)
{
    char *text = allocated(cJSON_PrintUnformatted(outcome));
    struct exam_version version = {.t_us = now_us, .actor = actor, .outcome = text};
    int status = exam_add_version(db, exam->id, &version);
    cJSON_free(text);
    return status == 0 && version.number == 1 ? mark_phases(db, exam, outcome) : status;
}
