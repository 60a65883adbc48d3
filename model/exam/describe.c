#include "model/exam/describe.h"

#include <errno.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"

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

struct describing {
    struct db *db;
    cJSON **json;
};

static int describe_found(void *context, const struct stored_exam *stored)
{
    struct describing *describing = context;
    return exam_describe(describing->db, stored, EXAM_ALL_VERSIONS, describing->json);
}

int exam_describe_by_id(struct db *db, int64_t id, cJSON **json)
{
    return exam_visit(db, id, describe_found, &(struct describing){.db = db, .json = json});
}
