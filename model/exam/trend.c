#include "model/exam/trend.h"

#include <math.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/exam/comparison.h"
#include "model/exam/conditions.h"
#include "model/exam/exam.h"

/* Chosen to bound the size of a reply. */
enum { MAX_EXAMS = 1000 };

/* Examinations are listed newest first, and a series runs the other way. */
struct trend {
    struct db *db;
    cJSON *series;
    const struct stored_exam *visited;
    cJSON *described; /* those visited so far, with the present one first */
    /* Most of the visited one's results are followed by the same examination, so they share a comparison. */
    const cJSON *later;
    cJSON *differences;
};

static bool has_text(const cJSON *object, const char *key, const char *text_or_null)
{
    return json_text_is(object, key, text_or_null ? text_or_null : "");
}

/* Only values that can be compared share a series: a flow in other units, or of another limb, has its own. */
static bool belongs_to_series(const cJSON *series, const struct stored_exam *exam,
                              const struct exam_result *result)
{
    bool same_quantity = has_text(series, "kind", exam->kind) && has_text(series, "name", result->name) &&
                         has_text(series, "unit", result->unit);
    return same_quantity && has_text(series, "side", exam->side) &&
           exam_sites_equal(json_text(series, "site"), exam->site);
}

static cJSON *find_or_add_series(cJSON *list, const struct stored_exam *exam,
                                 const struct exam_result *result)
{
    cJSON *series;
    cJSON_ArrayForEach (series, list) {
        if (belongs_to_series(series, exam, result))
            return series;
    }

    series = json_append_object(list);
    json_set_text(series, "kind", exam->kind);
    json_set_text(series, "name", result->name);
    json_set_text(series, "label", result->label);
    cJSON_AddStringToObject(series, "unit", result->unit ? result->unit : "");
    json_set_text(series, "site", exam->site);
    json_set_text(series, "side", exam->side);
    cJSON_AddArrayToObject(series, "points");
    return series;
}

static void compare_with_later(struct trend *trend, double later_id)
{
    if (trend->later && json_number(trend->later, "id") == later_id)
        return;

    trend->later = trend->described->child;
    while (json_number(trend->later, "id") != later_id)
        trend->later = trend->later->next;

    cJSON_Delete(trend->differences);
    trend->differences = exam_protocol_differences(trend->described->child, trend->later);
}

/* `next` is the point that follows the visited examination's in a series. */
static void note_differences(struct trend *trend, cJSON *next)
{
    compare_with_later(trend, json_number(next, "exam"));
    exam_warn_of_differences(trend->described->child, trend->later, trend->differences,
                             json_member(next, "warnings"));
    json_set(next, "differences", cJSON_Duplicate(trend->differences, true));
}

static cJSON *make_point(const struct trend *trend, const struct exam_result *result)
{
    const struct stored_exam *exam = trend->visited;
    const cJSON *described = trend->described->child;

    cJSON *point = allocated(cJSON_CreateObject());
    json_set_seconds(point, "t", seconds_from_us(exam->start_us));
    cJSON_AddBoolToObject(point, "start_is_guess", exam->start_is_guess);
    json_set_value(point, "value", result->value);
    cJSON_AddNumberToObject(point, "exam", (double)exam->id);
    cJSON_AddNumberToObject(point, "method_version", (double)result->method_version);
    json_set(point, "scale", cJSON_Duplicate(json_member(described, "scale"), true));
    cJSON_AddArrayToObject(point, "differences");

    cJSON *reasons = cJSON_AddArrayToObject(point, "warnings");
    const cJSON *warning;
    cJSON_ArrayForEach (warning, json_member(described, "warnings"))
        cJSON_AddItemToArray(reasons, cJSON_CreateString(json_text(warning, "reason")));
    return point;
}

static int add_result(void *context, const struct exam_result *result)
{
    struct trend *trend = context;
    if (isnan(result->value))
        return 0;

    cJSON *points = json_member(find_or_add_series(trend->series, trend->visited, result), "points");
    if (points->child)
        note_differences(trend, points->child);
    cJSON_InsertItemInArray(points, 0, make_point(trend, result));
    return 0;
}

static int add_exam(void *context, const struct stored_exam *stored)
{
    struct trend *trend = context;
    trend->visited = stored;
    trend->later = NULL;

    cJSON *described;
    int status = exam_describe_for_comparing(trend->db, stored, &described);
    cJSON_InsertItemInArray(trend->described, 0, described);

    /* It is kept for the earlier ones to be compared with, which needs neither of these. */
    cJSON_DeleteItemFromObject(described, "results");
    cJSON_DeleteItemFromObject(described, "table");

    if (status < 0)
        return status;
    return exam_list_results(trend->db, stored->id, add_result, trend);
}

int exam_list_trend(struct db *db, const char *subject, const char *kind, cJSON *series)
{
    struct trend trend = {.db = db, .series = series, .described = allocated(cJSON_CreateArray())};
    struct exam_filter filter = {
        .subject = subject,
        .kind = kind,
        .state = exam_state_names[EXAM_COMPLETE],
        .omits_excluded = true,
        .limit = MAX_EXAMS,
    };
    int status = exam_list(db, &filter, add_exam, &trend);
    cJSON_Delete(trend.described);
    cJSON_Delete(trend.differences);
    return status;
}
