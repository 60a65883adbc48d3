#include "model/exam/artefact_check.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/choices.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"

const struct fault fault_artefact = {
    .reason = "artefact",
    .message = "An artefact covers samples that the result rests on. Make it shorter if they are sound, or "
               "repeat.",
};
static const struct fault hides_event = {
    .reason = "artefact",
    .message = "An artefact covers a moment that the result rests on. Place its point by hand, make the "
               "artefact shorter, or repeat.",
};
const struct fault warning_artefacts_left_out = {
    .reason = "artefacts_left_out",
    .message = "The ranges that are marked as artefacts were left out of these results.",
};
static const struct fault have_changed = {
    .reason = "artefacts_changed",
    .message =
        "The artefacts were changed after these results were computed, and the results do not show it.",
};

/* Which artefacts a version left out. */

/* FNV-1a, with its published prime, over whole numbers. It only has to show a change. */
static uint64_t mix(uint64_t digest, int64_t number)
{
    return (digest ^ (uint64_t)number) * UINT64_C(0x100000001b3);
}

/* The times count from the examination's start, so that a corrected start changes nothing. */
static int read_left_out(struct db *db, int64_t session_id, struct time_span span, struct left_out *left_out)
{
    struct artefacts artefacts;
    int status = artefacts_load(db, session_id, left_out->device, &artefacts);
    left_out->time_us = artefacts_time_within(&artefacts, span);

    uint64_t digest = 0;
    for (size_t i = 0; i < artefacts.count; i++) {
        int64_t from_us = MAX(artefacts.spans[i].from_us, span.from_us);
        int64_t to_us = MIN(artefacts.spans[i].to_us, span.to_us);
        if (from_us < to_us)
            digest = mix(mix(digest, from_us - span.from_us), to_us - from_us);
    }
    left_out->digest[0] = '\0';
    if (left_out->time_us > 0)
        snprintf(left_out->digest, sizeof left_out->digest, "%016" PRIx64, digest);
    artefacts_free(&artefacts);
    return status;
}

static int note_device(struct db *db, struct evaluation *evaluation, const char *device)
{
    for (size_t i = 0; i < evaluation->left_out_count; i++) {
        if (strcmp(evaluation->left_out[i].device, device) == 0)
            return 0;
    }
    if (evaluation->left_out_count == COUNT_OF(evaluation->left_out))
        return 0;

    const struct exam *exam = evaluation->exam;
    struct left_out *left_out = &evaluation->left_out[evaluation->left_out_count++];
    snprintf(left_out->device, sizeof left_out->device, "%s", device);
    struct time_span span = {.from_us = exam->start_us, .to_us = exam->end_us};
    return read_left_out(db, exam->session_id, span, left_out);
}

int exam_note_artefacts(struct db *db, struct evaluation *evaluation)
{
    int status = 0;
    evaluation->left_out_count = 0;
    for (size_t i = 0; status == 0 && i < exam_device_count(evaluation->exam); i++)
        status = note_device(db, evaluation, exam_device_name(evaluation->exam, i));
    return status;
}

cJSON *exam_describe_left_out(const struct evaluation *evaluation)
{
    cJSON *list = allocated(cJSON_CreateArray());
    for (size_t i = 0; i < evaluation->left_out_count; i++) {
        const struct left_out *left_out = &evaluation->left_out[i];
        cJSON *json = json_append_object(list);
        json_set_text(json, "device", left_out->device);
        json_set_seconds(json, "artefact_s", seconds_from_us(left_out->time_us));
        json_set_text(json, "digest", left_out->digest);
    }
    return list;
}

/* `noted` has a `device`, and its `digest` if the version left anything out. */
static int check_noted(struct db *db, const struct stored_exam *stored, const cJSON *noted, bool *has_changed)
{
    struct left_out present;
    snprintf(present.device, sizeof present.device, "%s", json_text(noted, "device"));
    struct time_span span = {.from_us = stored->start_us, .to_us = stored->end_us};
    int status = read_left_out(db, stored->session_id, span, &present);
    *has_changed |= !json_text_is(noted, "digest", present.digest);
    return status;
}

int exam_warn_if_artefacts_changed(struct db *db, const struct stored_exam *stored, cJSON *version)
{
    /* One that was aborted would stay as it is. */
    if (!version || strcmp(stored->state, exam_state_names[EXAM_COMPLETE]) != 0)
        return 0;

    /* A version from before there were artefacts names its devices only in its traces. */
    const cJSON *list = json_member(version, "left_out");
    if (!list)
        list = json_member(version, "traces");

    bool has_changed = false;
    const cJSON *noted;
    cJSON_ArrayForEach (noted, list) {
        int status = check_noted(db, stored, noted, &has_changed);
        if (status < 0)
            return status;
    }
    if (has_changed) {
        cJSON *warning = json_object_with("reason", have_changed.reason);
        json_set_text(warning, "message", have_changed.message);
        cJSON_AddItemToArray(json_member(version, "warnings"), warning);
    }
    return 0;
}

bool exam_has_changed_artefacts(const cJSON *version)
{
    const cJSON *warning;
    cJSON_ArrayForEach (warning, json_member(version, "warnings")) {
        if (json_text_is(warning, "reason", have_changed.reason))
            return true;
    }
    return false;
}

/* Measuring. Times count from the examination's start. */

/* An event that an artefact covers is found at the artefact's edge, give or take the width of a measure's
 * smoothing or one slow beat. This margin is chosen to take in both. */
static const double EVENT_MARGIN_S = 2;
/* A point that is extrapolated across an artefact lands beyond its edge. Two measurements have found the same
 * event if their points lie within this long, the window in which a release is timed. Further apart, one has
 * taken the artefact itself for the event. */
static const double SAME_EVENT_S = 10;
/* A peak is a mean over 3 s in every method here, and their other lines are longer. */
static const double LONGEST_PEAK_S = 3.5;
/* Two measurements agree on a time, and on a result, within these. Both are choices, below what the methods
 * resolve. */
static const double SAME_TIME_S = 0.1;
static const double SAME_VALUE_SHARE = 0.02;

/* The measure runs twice. What it finds with the artefacts left in is never reported. It only shows which
 * faults and which times are due to leaving them out. */
struct trial {
    const struct exam_kind *kind;
    const struct input_artefacts *artefacts;
    double *masked[EXAM_MAX_INPUTS]; /* NULL for an input without an artefact */
    struct outcome *outcome;
    struct outcome unmasked;
};

static bool has_artefact_near(const struct trial *trial, size_t input, double t, double margin_s)
{
    int64_t t_us = trial->artefacts->start_us + us_from_seconds(t);
    int64_t margin_us = us_from_seconds(margin_s);
    struct time_span near = {.from_us = t_us - margin_us, .to_us = t_us + margin_us + 1};
    return artefacts_time_within(&trial->artefacts->by_input[input], near) > 0;
}

static void mask_input(struct trial *trial, size_t input, struct tracing *tracing)
{
    /* A mean that thinning made holds samples from up to a period around its time. */
    const struct exam_kind *kind = trial->kind;
    double margin_s = kind->thinning == THINNING_FIRST ? 0 : kind->period_s;

    for (size_t i = 0; i < tracing->count; i++) {
        if (!has_artefact_near(trial, input, tracing->t[i], margin_s))
            continue;
        if (!trial->masked[input]) {
            size_t size = tracing->count * sizeof *tracing->v;
            trial->masked[input] = memcpy(allocated(malloc(size)), tracing->v, size);
            tracing->v = trial->masked[input];
        }
        trial->masked[input][i] = NAN;
    }
}

static bool has_any_artefact_near(const struct trial *trial, double t, double margin_s)
{
    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++) {
        if (trial->masked[i] && has_artefact_near(trial, i, t, margin_s))
            return true;
    }
    return false;
}

static bool is_uncertain(const struct trial *trial, double t, double unmasked_t)
{
    if (isnan(t) || fabs(t - unmasked_t) <= SAME_TIME_S)
        return false;
    return has_any_artefact_near(trial, t, EVENT_MARGIN_S);
}

static bool is_displaced(const struct trial *trial, double t, double unmasked_t)
{
    double shift_s = fabs(t - unmasked_t);
    bool is_same_event = shift_s > SAME_TIME_S && shift_s <= SAME_EVENT_S;
    return is_same_event && has_any_artefact_near(trial, t, EVENT_MARGIN_S + shift_s);
}

static bool has_phases(const struct outcome *outcome, const char *part)
{
    for (size_t i = 0; i < outcome->phase_count; i++) {
        if (strcmp(outcome->phases[i].part, part) == 0)
            return true;
    }
    return false;
}

/* In these two, a `part` of NULL stands for all. */

static bool has_hidden_point(const struct trial *trial, const char *part)
{
    for (size_t i = 0; i < trial->outcome->point_count; i++) {
        const struct point *point = &trial->outcome->points[i];
        if (part && strcmp(point->part, part) != 0)
            continue;
        const struct point *unmasked = outcome_find_point(&trial->unmasked, point->name);
        double unmasked_t = unmasked ? unmasked->t : NAN;
        if (is_uncertain(trial, point->t, unmasked_t) || is_displaced(trial, point->t, unmasked_t))
            return true;
    }
    return false;
}

static struct phase find_phase_like(const struct outcome *outcome, const struct phase *wanted)
{
    for (size_t i = 0; i < outcome->phase_count; i++) {
        const struct phase *phase = &outcome->phases[i];
        if (strcmp(phase->part, wanted->part) == 0 && strcmp(phase->label, wanted->label) == 0)
            return *phase;
    }
    return (struct phase){.from = NAN, .to = NAN};
}

static bool has_hidden_phase_edge(const struct trial *trial, const char *part)
{
    for (size_t i = 0; i < trial->outcome->phase_count; i++) {
        const struct phase *phase = &trial->outcome->phases[i];
        if (part && strcmp(phase->part, part) != 0)
            continue;
        struct phase unmasked = find_phase_like(&trial->unmasked, phase);
        if (is_uncertain(trial, phase->from, unmasked.from) || is_uncertain(trial, phase->to, unmasked.to))
            return true;
    }
    return false;
}

/* A peak is no point that a user could move, and shows only as a short line. */
static bool has_hidden_peak(const struct trial *trial)
{
    for (size_t i = 0; i < trial->outcome->line_count; i++) {
        const struct line *line = &trial->outcome->lines[i];
        if (line->t1 - line->t0 > LONGEST_PEAK_S)
            continue;

        struct line unmasked = {.t0 = NAN, .t1 = NAN};
        if (i < trial->unmasked.line_count)
            unmasked = trial->unmasked.lines[i];
        if (is_uncertain(trial, line->t0, unmasked.t0) || is_uncertain(trial, line->t1, unmasked.t1))
            return true;
    }
    return false;
}

/* Whether a time that the result rests on lies at an artefact, and would lie elsewhere without it. A result
 * that joins the parts, such as an index, has no phases of its own and rests on those of all. */
static bool has_hidden_event(const struct trial *trial, const struct result *result)
{
    const char *part = has_phases(trial->outcome, result->part) ? result->part : NULL;
    if (has_hidden_point(trial, part) || has_hidden_phase_edge(trial, part))
        return true;

    /* A line does not say which part it belongs to. */
    return !result->part[0] && has_hidden_peak(trial);
}

static bool is_unaffected(const struct trial *trial, const struct result *result)
{
    const struct result *unmasked = outcome_result(&trial->unmasked, result->name);
    return unmasked && fabs(result->value - unmasked->value) <= SAME_VALUE_SHARE * fabs(result->value);
}

/* A part's first result is its principal one, and the part is invalid without it. */
static void withdraw_mistimed(const struct trial *trial)
{
    struct outcome *outcome = trial->outcome;
    bool part_is_invalid = false;

    for (size_t i = 0; i < outcome->result_count; i++) {
        struct result *result = &outcome->results[i];
        bool is_mistimed = !result->fault && has_hidden_event(trial, result) && !is_unaffected(trial, result);
        if (i == 0 || strcmp(result->part, outcome->results[i - 1].part) != 0)
            part_is_invalid = is_mistimed;

        if (is_mistimed || part_is_invalid)
            result_withdraw(result, &hides_event);
        if (part_is_invalid && !outcome->fault)
            outcome->fault = &hides_event;
    }

    /* The lines show the results that were withdrawn. */
    if (outcome->fault == &hides_event)
        outcome->line_count = 0;
}

/* A measure blames the sensor for a lack of values, and the subject for an event that it cannot find. */
static const struct fault *true_cause(const struct fault *fault, const struct fault *unmasked)
{
    if (!fault || (unmasked && strcmp(fault->reason, unmasked->reason) == 0))
        return fault;

    bool is_lack_of_values =
        choice_index(CHOICES("no_data", "sensor_off", "poor_signal", "out_of_range"), fault->reason) >= 0;
    return !unmasked || is_lack_of_values ? &fault_artefact : fault;
}

static void name_true_causes(const struct trial *trial)
{
    struct outcome *outcome = trial->outcome;
    outcome->fault = true_cause(outcome->fault, trial->unmasked.fault);
    for (size_t i = 0; i < outcome->result_count; i++) {
        struct result *result = &outcome->results[i];
        const struct result *unmasked = outcome_result(&trial->unmasked, result->name);
        result->fault = true_cause(result->fault, unmasked ? unmasked->fault : NULL);
    }
}

static void judge(struct trial *trial, const struct exam_data *unmasked_data)
{
    struct outcome *outcome = trial->outcome;
    outcome_init(&trial->unmasked, outcome->moved, outcome->moved_count);
    trial->kind->measure(unmasked_data, &trial->unmasked);
    name_true_causes(trial);
    withdraw_mistimed(trial);

    for (size_t i = 0; i < outcome->result_count; i++) {
        if (!outcome->results[i].fault)
            outcome_warn(outcome, &warning_artefacts_left_out);
    }
}

void exam_kind_measure(const struct exam_kind *kind, const struct exam_data *data,
                       const struct input_artefacts *artefacts, struct outcome *outcome)
{
    struct trial *trial = NEW(struct trial);
    trial->kind = kind;
    trial->artefacts = artefacts;
    trial->outcome = outcome;

    struct exam_data masked = *data;
    bool has_artefacts = false;
    for (size_t i = 0; i < exam_input_count(kind); i++) {
        if (artefacts->by_input[i].count > 0)
            mask_input(trial, i, &masked.inputs[i]);
        has_artefacts |= trial->masked[i] != NULL;
    }

    kind->measure(&masked, outcome);
    if (has_artefacts)
        judge(trial, data);

    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++)
        free(trial->masked[i]);
    free(trial);
}

int exam_measure_without_artefacts(struct db *db, const struct exam_data *data, struct evaluation *evaluation)
{
    const struct exam *exam = evaluation->exam;
    struct input_artefacts artefacts = {.start_us = exam->start_us};
    int status = 0;
    for (size_t i = 0; status == 0 && i < exam_input_count(exam->kind); i++) {
        const struct source *source = &evaluation->sources[i];
        if (!source_is_found(source))
            continue;
        status = note_device(db, evaluation, source->device);
        if (status == 0)
            status = artefacts_load(db, exam->session_id, source->device, &artefacts.by_input[i]);
    }

    if (status == 0)
        exam_kind_measure(exam->kind, data, &artefacts, &evaluation->outcome);

    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++)
        artefacts_free(&artefacts.by_input[i]);
    return status;
}
