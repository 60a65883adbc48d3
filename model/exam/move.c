#include "model/exam/move.h"

#include <errno.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "storage/exams.h"

struct move {
    struct db *db;
    int64_t by_us;
    int64_t exam_id;
};

/* In a course and in an outcome, every time is such a member of an entry in a list. */
static void move_entry(cJSON *entry, int64_t by_us)
{
    static const char *const time_keys[] = {"t", "from", "to", "lowest_t"};
    for (size_t i = 0; i < COUNT_OF(time_keys); i++) {
        cJSON *time = json_member(entry, time_keys[i]);
        if (time && cJSON_IsNumber(time))
            cJSON_SetNumberValue(time, seconds_from_us(us_from_seconds(time->valuedouble) + by_us));
    }
}

/* NULL if the text is damaged. The caller frees the result with cJSON_free(). */
static char *move_json(const char *text, int64_t by_us)
{
    cJSON *json = cJSON_Parse(text);
    if (!json)
        return NULL;

    for (cJSON *list = json->child; list; list = list->next) {
        for (cJSON *entry = list->child; entry && cJSON_IsArray(list); entry = entry->next)
            move_entry(entry, by_us);
    }
    char *moved = allocated(cJSON_PrintUnformatted(json));
    cJSON_Delete(json);
    return moved;
}

static int fail_as_damaged(const struct move *move)
{
    return db_fail(move->db, -EBADMSG, "examination %lld is damaged", (long long)move->exam_id);
}

static int move_version(void *context, const struct exam_version *version)
{
    const struct move *move = context;
    char *outcome = move_json(version->outcome, move->by_us);
    if (!outcome)
        return fail_as_damaged(move);

    int status = exam_replace_outcome(move->db, move->exam_id, version->number, outcome);
    cJSON_free(outcome);
    return status;
}

/* The updates change nothing by which the listings choose or order their rows, so each row comes once. */
static int move_exam(void *context, const struct stored_exam *stored)
{
    struct move *move = context;
    move->exam_id = stored->id;
    char *course = move_json(stored->course, move->by_us);
    if (!course)
        return fail_as_damaged(move);

    struct stored_exam moved = *stored;
    moved.course = course;
    int status = exam_update(move->db, &moved);
    cJSON_free(course);
    if (status < 0)
        return status;
    return exam_list_versions(move->db, stored->id, 1, move_version, move);
}

int exams_move_times(struct db *db, int64_t session_id, int64_t by_us)
{
    struct move move = {.db = db, .by_us = by_us};
    return exam_list(db, &(struct exam_filter){.session_id = session_id}, move_exam, &move);
}
