#include "model/exam/exam.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"

struct exam exam_copy(const struct exam *exam)
{
    struct exam copy = *exam;
    copy.course = allocated(cJSON_Duplicate(exam->course, true));
    return copy;
}

cJSON *exam_course(const struct exam *exam, const char *member)
{
    return json_member(exam->course, member);
}

void exam_interrupt(struct exam *exam, const char *state, const char *reason, const char *message)
{
    cJSON *interruption = cJSON_CreateObject();
    json_set_text(interruption, "reason", reason);
    json_set_text(interruption, "message", message);
    json_set(exam->course, "interruption", interruption);
    exam->state = state;
}

int exam_from_stored(struct db *db, const struct stored_exam *stored, struct exam *exam)
{
    static const char *const states[] = {"running", "complete", "aborted", NULL};
    int state = choice_index(states, stored->state);
    *exam = (struct exam){
        .id = stored->id,
        .session_id = stored->session_id,
        .kind = exam_kind_find(stored->kind),
        .start_us = stored->start_us,
        .end_us = stored->end_us,
    };
    if (exam->kind && state >= 0)
        exam->course = cJSON_Parse(stored->course);
    if (!exam->course)
        return db_fail(db, -EBADMSG, "examination %lld is damaged, or of a newer version",
                       (long long)stored->id);
    exam->state = states[state];
    snprintf(exam->device, sizeof exam->device, "%s", stored->device);
    snprintf(exam->site, sizeof exam->site, "%s", stored->site ? stored->site : "");
    snprintf(exam->side, sizeof exam->side, "%s", stored->side ? stored->side : "");
    snprintf(exam->actor, sizeof exam->actor, "%s", stored->actor ? stored->actor : "");
    return 0;
}

struct lookup {
    struct db *db;
    struct exam *exam; /* or else */
    cJSON **json;
    bool found;
};

static int take_found(void *context, const struct stored_exam *stored)
{
    struct lookup *lookup = context;
    lookup->found = true;
    return lookup->exam ? exam_from_stored(lookup->db, stored, lookup->exam)
                        : exam_describe(lookup->db, stored, EXAM_ALL_VERSIONS, lookup->json);
}

static int look_up(struct lookup lookup, int64_t id)
{
    int status = id > 0 ? exam_list(lookup.db, &(struct exam_filter){.id = id}, take_found, &lookup) : 0;
    if (status == 0 && !lookup.found)
        return db_fail(lookup.db, -ENOENT,
                       "there is no examination %lld; `perfusionctl exam list` shows them", (long long)id);
    return status;
}

int exam_load(struct db *db, int64_t id, struct exam *exam)
{
    return look_up((struct lookup){.db = db, .exam = exam}, id);
}

int exam_describe_by_id(struct db *db, int64_t id, cJSON **json)
{
    return look_up((struct lookup){.db = db, .json = json}, id);
}

int exam_store(struct db *db, struct exam *exam)
{
    char *course = allocated(cJSON_PrintUnformatted(exam->course));
    struct stored_exam stored = {
        .id = exam->id,
        .session_id = exam->session_id,
        .kind = exam->kind->name,
        .device = exam->device,
        .state = exam->state,
        .site = *exam->site ? exam->site : NULL,
        .side = *exam->side ? exam->side : NULL,
        .actor = exam->actor,
        .start_us = exam->start_us,
        .end_us = exam->end_us,
        .course = course,
    };
    int status = exam->id ? exam_update(db, &stored) : exam_create(db, &stored);
    exam->id = stored.id;
    cJSON_free(course);
    return status;
}

static int append_version(void *versions, const struct exam_version *version)
{
    cJSON *json = cJSON_Parse(version->outcome);
    if (!json)
        return -EBADMSG;
    json_set_value(json, "version", (double)version->number);
    json_set_seconds(json, "t", seconds_from_us(version->t_us));
    json_set_text(json, "by", version->actor);
    cJSON_AddItemToArray(versions, json);
    return 0;
}

static void copy_members(cJSON *to, const cJSON *from, const char *const *keys, cJSON *(*missing)(void))
{
    for (; *keys; keys++) {
        const cJSON *member = json_member(from, *keys);
        json_set(to, *keys, member ? cJSON_Duplicate(member, true) : missing());
    }
}

static cJSON *describe_columns(const struct stored_exam *stored)
{
    const struct exam_kind *kind = exam_kind_find(stored->kind);
    cJSON *json = allocated(cJSON_CreateObject());
    cJSON_AddNumberToObject(json, "id", (double)stored->id);
    json_set_text(json, "kind", stored->kind);
    json_set_text(json, "title", kind ? kind->title : stored->kind);
    json_set_text(json, "state", stored->state);
    cJSON_AddNumberToObject(json, "session", (double)stored->session_id);
    json_set_text(json, "device", stored->device);
    json_set_text(json, "subject", stored->subject);
    json_set_text(json, "site", stored->site);
    json_set_text(json, "side", stored->side);
    json_set_text(json, "started_by", stored->actor);
    json_set_seconds(json, "start", seconds_from_us(stored->start_us));
    json_set_seconds(json, "end", seconds_from_us(stored->end_us));
    json_set(json, "step", NULL);
    return json;
}

int exam_describe(struct db *db, const struct stored_exam *stored, enum exam_detail detail, cJSON **json)
{
    cJSON *versions = allocated(cJSON_CreateArray()), *course = cJSON_Parse(stored->course);
    int status = exam_list_versions(db, stored->id, detail == EXAM_LATEST ? stored->versions : 1,
                                    append_version, versions);
    const cJSON *latest = cJSON_GetArrayItem(versions, cJSON_GetArraySize(versions) - 1);
    const cJSON *interruption = json_member(course, "interruption");
    *json = describe_columns(stored);
    copy_members(*json, course, CHOICES("params"), cJSON_CreateObject);
    copy_members(*json, latest, CHOICES("version"), cJSON_CreateNull);
    copy_members(*json, latest, CHOICES("valid"), interruption ? cJSON_CreateFalse : cJSON_CreateNull);
    copy_members(*json, latest ? latest : interruption, CHOICES("reason", "message"), cJSON_CreateNull);
    copy_members(*json, latest, CHOICES("results"), cJSON_CreateArray);
    if (detail == EXAM_ALL_VERSIONS) {
        copy_members(*json, course, CHOICES("steps"), cJSON_CreateArray);
        copy_members(*json, latest, CHOICES("points", "lines", "phases", "traces"), cJSON_CreateArray);
        json_set(*json, "versions", versions);
    } else {
        cJSON_Delete(versions);
    }
    cJSON_Delete(course);
    return status;
}
