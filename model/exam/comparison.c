/* Everything here works from an examination's description, so a new kind is compared without a change. */
#include "model/exam/comparison.h"

#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "model/exam/conditions.h"
#include "model/exam/describe.h"
#include "model/exam/scale_check.h"

/* What an overlay shows before and after its phases, as a share of their span. It is a choice. */
static const double MARGIN_SHARE = 0.15;

/* Where a cuff is released, the response starts there, however long the occlusion was. */
static const char RELEASE_POINT[] = "cuff_off";

struct reading {
    struct db *db;
    cJSON *exams; /* the latest first */
};

int exam_describe_for_comparing(struct db *db, const struct stored_exam *stored, cJSON **json)
{
    cJSON *scale = NULL;
    int status = exam_describe(db, stored, EXAM_LATEST_DRAWN, json);
    if (status == 0)
        status = exam_read_scale(db, stored, *json, &scale);
    json_set(*json, "scale", scale);
    return status;
}

static int read_exam(void *context, const struct stored_exam *stored)
{
    struct reading *reading = context;
    cJSON *exam;
    int status = exam_describe_for_comparing(reading->db, stored, &exam);
    cJSON_AddItemToArray(reading->exams, exam);
    return status;
}

static int read_visit(struct db *db, const char *subject, const struct visit_day *day, cJSON *exams)
{
    struct exam_filter filter = {.subject = subject, .from_us = day->from_us, .to_us = day->to_us};
    return exam_list(db, &filter, read_exam, &(struct reading){.db = db, .exams = exams});
}

/* Pairing */

static bool have_same(const cJSON *a, const cJSON *b, const char *key)
{
    return json_text_is(a, key, json_text(b, key));
}

static bool are_alike(const cJSON *a, const cJSON *b)
{
    bool same_protocol = have_same(json_member(a, "protocol"), json_member(b, "protocol"), "name");
    bool same_site = exam_sites_equal(json_text(a, "site"), json_text(b, "site"));
    return have_same(a, b, "kind") && same_protocol && same_site && have_same(a, b, "side");
}

static bool has_value(const cJSON *exam)
{
    const cJSON *result;
    cJSON_ArrayForEach (result, json_member(exam, "results")) {
        if (!isnan(json_number(result, "value")))
            return true;
    }
    return false;
}

/* NULL where it can be compared. */
static const char *reason_to_leave_out(const cJSON *exam)
{
    if (json_is_true(exam, "excluded"))
        return "excluded";
    if (!json_text_is(exam, "state", "complete") || !has_value(exam))
        return "no_results";
    return NULL;
}

/* An examination is repeated because the earlier one was not good enough, so the latest valid one stands for
 * the visit. Without any, the latest that has some result does. */
static const cJSON *choose_like(const cJSON *exams, const cJSON *model)
{
    const cJSON *chosen = NULL;
    const cJSON *exam;
    cJSON_ArrayForEach (exam, exams) {
        if (!are_alike(exam, model) || reason_to_leave_out(exam))
            continue;
        if (json_is_true(exam, "valid"))
            return exam;
        if (!chosen)
            chosen = exam;
    }
    return chosen;
}

/* Results */

static void add_change(cJSON *changes, const cJSON *first, const cJSON *second)
{
    const cJSON *known = second ? second : first;
    double first_value = json_number(first, "value");
    double second_value = json_number(second, "value");
    if (isnan(first_value) && isnan(second_value))
        return;

    bool units_differ = first && second && !have_same(first, second, "unit");
    double change = units_differ ? NAN : second_value - first_value;
    /* A share means nothing of zero, or of a value that can have either sign. */
    bool has_share = first_value > 0 && second_value >= 0;

    cJSON *json = json_append_object(changes);
    json_set_text(json, "name", json_text(known, "name"));
    json_set_text(json, "label", json_text(known, "label"));
    cJSON_AddStringToObject(json, "unit", json_text(known, "unit"));
    cJSON_AddStringToObject(json, "first_unit", json_text(first ? first : second, "unit"));
    json_set_value(json, "first", first_value);
    json_set_value(json, "second", second_value);
    json_set_value(json, "change", change);
    json_set_value(json, "change_pct", has_share ? 100 * change / first_value : NAN);
}

static cJSON *list_changes(const cJSON *first, const cJSON *second)
{
    const cJSON *first_results = json_member(first, "results");
    const cJSON *second_results = json_member(second, "results");
    cJSON *changes = allocated(cJSON_CreateArray());

    const cJSON *result;
    cJSON_ArrayForEach (result, second_results)
        add_change(changes, json_find_named(first_results, json_text(result, "name")), result);
    cJSON_ArrayForEach (result, first_results) {
        if (!json_find_named(second_results, json_text(result, "name")))
            add_change(changes, result, NULL);
    }
    return changes;
}

/* Overlays */

/* The first of a list's points or phases that belongs to the part. */
static const cJSON *first_of_part(const cJSON *list, const char *part)
{
    const cJSON *entry;
    cJSON_ArrayForEach (entry, list) {
        if (json_text_is(entry, "part", part))
            return entry;
    }
    return NULL;
}

struct common_event {
    const char *label;
    double first_t, second_t; /* NaN where there is none */
};

/* The cuff's release, or else the first point that both have, or else the start of the first phase. */
static struct common_event find_common_event(const cJSON *first, const cJSON *second, const char *part)
{
    const cJSON *first_phase = first_of_part(json_member(first, "phases"), part);
    const cJSON *second_phase = first_of_part(json_member(second, "phases"), part);
    struct common_event event = {
        .label = "Start",
        .first_t = json_number(first_phase, "from"),
        .second_t = json_number(second_phase, "from"),
    };

    bool is_at_point = false;
    const cJSON *point;
    cJSON_ArrayForEach (point, json_member(second, "points")) {
        const char *name = json_text(point, "name");
        double first_t = json_number(json_find_named(json_member(first, "points"), name), "t");
        double second_t = json_number(point, "t");
        bool is_common = json_text_is(point, "part", part) && !isnan(first_t) && !isnan(second_t);
        if (is_common && (!is_at_point || strstr(name, RELEASE_POINT))) {
            event = (struct common_event){
                .label = json_text(point, "label"), .first_t = first_t, .second_t = second_t};
            is_at_point = true;
        }
    }
    return event;
}

static cJSON *describe_span(const cJSON *exam, const char *part, double event_t)
{
    double from = event_t;
    double to = event_t;
    const cJSON *phase;
    cJSON_ArrayForEach (phase, json_member(exam, "phases")) {
        if (json_text_is(phase, "part", part)) {
            from = fmin(from, json_number(phase, "from"));
            to = fmax(to, json_number(phase, "to"));
        }
    }

    double margin_s = MARGIN_SHARE * (to - from);
    cJSON *span = allocated(cJSON_CreateObject());
    json_set_seconds(span, "t", event_t);
    json_set_seconds(span, "from", fmax(from - margin_s, json_number(exam, "start")));
    json_set_seconds(span, "to", fmin(to + margin_s, json_number(exam, "end")));
    return span;
}

/* One for each part that both have, such as a limb; or one in all, for a kind without parts. */
static cJSON *list_overlays(const cJSON *first, const cJSON *second)
{
    const cJSON *phases = json_member(second, "phases");
    cJSON *overlays = allocated(cJSON_CreateArray());
    const cJSON *phase;
    cJSON_ArrayForEach (phase, phases) {
        const char *part = json_text(phase, "part");
        struct common_event event = find_common_event(first, second, part);
        if (phase != first_of_part(phases, part) || isnan(event.first_t) || isnan(event.second_t))
            continue;

        cJSON *overlay = json_append_object(overlays);
        json_set_text(overlay, "part", part);
        json_set_text(overlay, "event", event.label);
        json_set(overlay, "first", describe_span(first, part, event.first_t));
        json_set(overlay, "second", describe_span(second, part, event.second_t));
    }
    return overlays;
}

/* Pairs */

void exam_warn_of_differences(const cJSON *first, const cJSON *second, const cJSON *differences,
                              cJSON *warnings)
{
    if (cJSON_GetArraySize(differences) > 0)
        cJSON_AddItemToArray(warnings, cJSON_CreateString("protocol_differs"));
    if (!cJSON_Compare(json_member(first, "scale"), json_member(second, "scale"), true))
        cJSON_AddItemToArray(warnings, cJSON_CreateString("scale_differs"));
    if (json_number(first, "method_version") != json_number(second, "method_version"))
        cJSON_AddItemToArray(warnings, cJSON_CreateString("method_differs"));
}

static cJSON *copy_for_clients(const cJSON *exam)
{
    cJSON *copy = allocated(cJSON_Duplicate(exam, true));
    cJSON_DeleteItemFromObject(copy, "scale");
    return copy;
}

static cJSON *describe_pair(const cJSON *first, const cJSON *second)
{
    cJSON *pair = allocated(cJSON_CreateObject());
    cJSON *differences = exam_protocol_differences(first, second);
    json_set(pair, "first", copy_for_clients(first));
    json_set(pair, "second", copy_for_clients(second));
    exam_warn_of_differences(first, second, differences, cJSON_AddArrayToObject(pair, "warnings"));
    json_set(pair, "differences", differences);
    json_set(pair, "changes", list_changes(first, second));
    json_set(pair, "overlays", list_overlays(first, second));
    return pair;
}

/* NULL for one that is paired. */
static const char *reason_unpaired(const cJSON *exam, const cJSON *own_visit, const cJSON *other_visit)
{
    if (reason_to_leave_out(exam))
        return reason_to_leave_out(exam);
    if (!choose_like(other_visit, exam))
        return "no_counterpart";
    return choose_like(own_visit, exam) == exam ? NULL : "repeated";
}

/* Each goes before those that are listed, so that the list ends up in order of time. */
static void add_unpaired(cJSON *unpaired, const cJSON *own_visit, const cJSON *other_visit)
{
    const cJSON *exam;
    cJSON_ArrayForEach (exam, own_visit) {
        const char *reason = reason_unpaired(exam, own_visit, other_visit);
        if (!reason)
            continue;

        cJSON *entry = json_object_with("reason", reason);
        json_set(entry, "exam", copy_for_clients(exam));
        cJSON_InsertItemInArray(unpaired, 0, entry);
    }
}

int visits_compare(struct db *db, const char *subject, const struct visit_day *first,
                   const struct visit_day *second, cJSON *json)
{
    cJSON *first_visit = allocated(cJSON_CreateArray());
    cJSON *second_visit = allocated(cJSON_CreateArray());
    int status = read_visit(db, subject, first, first_visit);
    if (status == 0)
        status = read_visit(db, subject, second, second_visit);

    cJSON *pairs = cJSON_AddArrayToObject(json, "pairs");
    const cJSON *exam;
    cJSON_ArrayForEach (exam, second_visit) {
        if (!reason_unpaired(exam, second_visit, first_visit))
            cJSON_InsertItemInArray(pairs, 0, describe_pair(choose_like(first_visit, exam), exam));
    }

    cJSON *unpaired = cJSON_AddArrayToObject(json, "unpaired");
    add_unpaired(unpaired, second_visit, first_visit);
    add_unpaired(unpaired, first_visit, second_visit);

    cJSON_Delete(first_visit);
    cJSON_Delete(second_visit);
    return status;
}
