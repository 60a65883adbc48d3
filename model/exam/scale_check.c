#include "model/exam/scale_check.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/scale.h"

static const char REASON[] = "scale_changed";
static const double CONFIRMATION_S = (double)SCALE_CONFIRMATION_US / US_PER_S;

static void write_message(char text[EVALUATION_MESSAGE_SIZE], const char *label, const char *key,
                          double elapsed_s)
{
    snprintf(text, EVALUATION_MESSAGE_SIZE,
             "The scale of \"%s\" changed %.0f s after the start (%s), so values before and after cannot be "
             "compared. Analyse a span on one side of that, or repeat.",
             label, elapsed_s, key);
}

/* A fresh evaluation. Its times count from the examination's start. */

/* The samples that a part's results rest on; for "" in an examination without parts, all its results. */
static struct exam_span span_in_use(const struct exam_data *data, const struct evaluation *evaluation,
                                    const char *name)
{
    const struct outcome *outcome = &evaluation->outcome;
    double lead_s = evaluation->exam->kind->lead_s;
    struct exam_span span = {.from = NAN, .to = NAN};

    const struct exam_span *part = exam_data_find_part(data, name);
    for (size_t i = 0; i < outcome->phase_count; i++) {
        if (part && strcmp(outcome->phases[i].part, name) != 0)
            continue;
        span.from = fmin(span.from, outcome->phases[i].from - lead_s);
        span.to = fmax(span.to, outcome->phases[i].to);
    }

    /* A measure without a lead reads all of a part. Its sensor may have been set just before it began. */
    if (part && lead_s == 0) {
        span.from = fmin(span.from, part->from + CONFIRMATION_S);
        span.to = fmax(span.to, part->to);
    }
    if (!part && isnan(span.from))
        return (struct exam_span){.from = -INFINITY, .to = INFINITY};
    return span;
}

static bool lies_within(struct exam_span span, double t)
{
    return t > span.from && t < span.to;
}

/* Each part is measured by itself, so a sensor may be set anew between two. But a result that joins the
 * parts, such as an index, compares their cuff's pressures. */
static bool result_spans(const struct exam_data *data, const struct evaluation *evaluation,
                         const struct result *result, const struct exam_input *input, double t)
{
    bool joins_parts = data->part_count > 0 && !exam_data_find_part(data, result->part);
    if (!joins_parts || input == exam_cuff_input(evaluation->exam->kind))
        return lies_within(span_in_use(data, evaluation, result->part), t);

    for (size_t i = 0; i < data->part_count; i++) {
        if (lies_within(span_in_use(data, evaluation, data->parts[i].name), t))
            return true;
    }
    return false;
}

static void withdraw_spanning(const struct exam_data *data, struct evaluation *evaluation,
                              const struct exam_input *input, const char *key, double t)
{
    struct outcome *outcome = &evaluation->outcome;

    for (size_t i = 0; i < outcome->result_count; i++) {
        const struct result *result = &outcome->results[i];
        if (result->quantity->is_typed || !result_spans(data, evaluation, result, input, t))
            continue;

        /* One fault stands for all changes, and names the first that was found. */
        if (outcome->fault != &evaluation->scale_fault) {
            write_message(evaluation->scale_message, input->label, key, t);
            evaluation->scale_fault = (struct fault){.reason = REASON, .message = evaluation->scale_message};
            outcome->fault = &evaluation->scale_fault;
        }
        result_withdraw(&outcome->results[i], outcome->fault);
    }
}

/* From its first value to its last. A change outside that leaves all of them on one scale. */
static struct exam_span span_with_values(const struct tracing *tracing)
{
    struct exam_span span = {.from = NAN, .to = NAN};
    for (size_t i = 0; i < tracing->count; i++) {
        if (isnan(tracing->v[i]))
            continue;
        span.from = fmin(span.from, tracing->t[i] + CONFIRMATION_S);
        span.to = tracing->t[i];
    }
    return span;
}

static int check_input(struct db *db, const struct exam_data *data, struct evaluation *evaluation,
                       size_t index)
{
    const struct exam *exam = evaluation->exam;
    const struct source *source = &evaluation->sources[index];
    struct exam_span with_values = span_with_values(&data->inputs[index]);

    struct scale_changes changes;
    int status = scale_changes_load(db, exam->session_id, source->device, &changes);
    for (size_t i = 0; status == 0 && i < changes.count; i++) {
        const struct scale_change *change = &changes.list[i];
        double t = seconds_from_us(change->t_us - exam->start_us);
        if (lies_within(with_values, t) &&
            scale_key_affects(changes.driver, change->key, source->stream, source->channel.name))
            withdraw_spanning(data, evaluation, &exam->kind->inputs[index], change->key, t);
    }
    scale_changes_free(&changes);
    return status;
}

int exam_withdraw_rescaled(struct db *db, const struct exam_data *data, struct evaluation *evaluation)
{
    const struct exam_kind *kind = evaluation->exam->kind;
    int status = 0;

    for (size_t i = 0; status == 0 && i < exam_input_count(kind); i++) {
        /* The other inputs only show whether the sensor stayed in place. */
        bool gives_results = kind->inputs[i].is_needed || kind->inputs[i].is_drawn;
        if (gives_results && source_is_found(&evaluation->sources[i]))
            status = check_input(db, data, evaluation, i);
    }
    return status;
}

/* A stored version. Its times are seconds since the Unix epoch. */

static bool has_valid_result(const cJSON *version, const char *part)
{
    const cJSON *result;
    cJSON_ArrayForEach (result, json_member(version, "results")) {
        if (json_is_true(result, "valid") && (!*part || json_text_is(result, "part", part)))
            return true;
    }
    return false;
}

/* As for a fresh evaluation, the cuff's pressure must keep its scale between the phases too. */
static bool version_spans(const cJSON *version, const cJSON *trace, double t)
{
    const cJSON *phases = json_member(version, "phases");
    if (!(t > json_number(cJSON_GetArrayItem(phases, 0), "from") + CONFIRMATION_S))
        return false;

    bool is_cuff = json_text_is(trace, "input", "cuff") && json_is_true(version, "valid");
    const cJSON *phase;
    cJSON_ArrayForEach (phase, phases) {
        bool has_begun = is_cuff || t > json_number(phase, "from");
        if (has_begun && t < json_number(phase, "to") && has_valid_result(version, json_text(phase, "part")))
            return true;
    }
    return false;
}

static const struct scale_change *find_spanned_change(const struct scale_changes *changes,
                                                      const struct stored_exam *stored, const cJSON *version,
                                                      const cJSON *trace)
{
    for (size_t i = 0; i < changes->count; i++) {
        const struct scale_change *change = &changes->list[i];
        /* The last phase reaches a little past the last sample, where the board's settings are restored. */
        bool is_before_end = change->t_us < stored->end_us - US_PER_MS;
        bool affects = scale_key_affects(changes->driver, change->key, json_text(trace, "stream"),
                                         json_text(trace, "channel"));
        if (is_before_end && affects && version_spans(version, trace, seconds_from_us(change->t_us)))
            return change;
    }
    return NULL;
}

int exam_warn_if_rescaled(struct db *db, const struct stored_exam *stored, cJSON *version)
{
    const cJSON *trace;
    cJSON_ArrayForEach (trace, json_member(version, "traces")) {
        struct scale_changes changes;
        int status = scale_changes_load(db, stored->session_id, json_text(trace, "device"), &changes);
        const struct scale_change *change = find_spanned_change(&changes, stored, version, trace);
        if (change) {
            char message[EVALUATION_MESSAGE_SIZE];
            write_message(message, json_text(trace, "label"), change->key,
                          seconds_from_us(change->t_us - stored->start_us));
            cJSON *warning = json_object_with("reason", REASON);
            json_set_text(warning, "message", message);
            cJSON_AddItemToArray(json_member(version, "warnings"), warning);
        }

        bool is_done = status < 0 || change != NULL;
        scale_changes_free(&changes);
        if (is_done)
            return status;
    }
    return 0;
}

int exam_read_scale(struct db *db, const struct stored_exam *stored, const cJSON *version, cJSON **values)
{
    const cJSON *trace = cJSON_GetArrayItem(json_member(version, "traces"), 0);
    const cJSON *phase = cJSON_GetArrayItem(json_member(version, "phases"), 0);
    int64_t t_us = stored->start_us;
    if (phase)
        t_us = us_from_seconds(json_number(phase, "from")) + SCALE_CONFIRMATION_US;

    struct scale_changes changes;
    int status = scale_changes_load(db, stored->session_id, json_text(trace, "device"), &changes);
    *values = scale_values_at(&changes, json_text(trace, "stream"), json_text(trace, "channel"), t_us);
    scale_changes_free(&changes);
    return status;
}
