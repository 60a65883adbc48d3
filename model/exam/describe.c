/* The stored JSON is passed on as it is, without becoming a `struct exam` on the way. An examination whose
 * kind this version does not know can therefore still be listed and printed. */
#include "model/exam/describe.h"

#include <errno.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "model/exam/artefact_check.h"
#include "model/exam/course_json.h"
#include "model/exam/scale_check.h"
#include "model/lab_protocol/definition.h"
#include "model/lab_protocol/kind.h"
#include "model/visit.h"

/* What was stored before methods had versions lacks these two. */
static void add_missing_members(cJSON *version)
{
    if (!json_member(version, "method_version"))
        json_set_value(version, "method_version", 1);
    if (!json_member(version, "warnings"))
        json_set(version, "warnings", cJSON_CreateArray());
}

/* NULL if there is none. */
static cJSON *last_of(const cJSON *versions)
{
    return cJSON_GetArrayItem(versions, cJSON_GetArraySize(versions) - 1);
}

static int append_version(void *versions, const struct exam_version *version)
{
    cJSON *json = cJSON_Parse(version->outcome);
    if (!json)
        return -EBADMSG;

    json_set_value(json, "version", (double)version->number);
    json_set_seconds(json, "t", seconds_from_us(version->t_us));
    json_set_text(json, "by", version->actor);
    add_missing_members(json);

    /* A night can have a thousand dips, so only the latest version keeps its list, and its spectrum. */
    cJSON *previous = last_of(versions);
    cJSON_DeleteItemFromObject(previous, "dips");
    cJSON_DeleteItemFromObject(previous, "spectrum");
    cJSON_AddItemToArray(versions, json);
    return 0;
}

/* `create_default` makes the value where `from` is NULL or has no such member. */
static void copy_member(cJSON *to, const cJSON *from, const char *key, cJSON *(*create_default)(void))
{
    const cJSON *member = json_member(from, key);
    if (member)
        json_set(to, key, cJSON_Duplicate(member, true));
    else
        json_set(to, key, create_default());
}

/* `course` is needed only for a lab's protocol. */
static void put_identity(cJSON *json, const struct stored_exam *stored, const cJSON *course)
{
    const struct exam_kind *kind = exam_kind_find(stored->kind);
    const char *title = json_text_or_null(json_member(course, "protocol"), "title");
    if (!title)
        title = kind ? kind->title : stored->kind;

    cJSON_AddNumberToObject(json, "id", (double)stored->id);
    json_set_text(json, "kind", stored->kind);
    json_set_text(json, "title", title);
}

void exam_describe_briefly(const struct stored_exam *stored, cJSON *json)
{
    bool is_protocol = exam_kind_find(stored->kind) == &lab_protocol_exam;
    cJSON *course = is_protocol ? cJSON_Parse(stored->course) : NULL;
    put_identity(json, stored, course);
    cJSON_Delete(course);
}

static void put_columns(cJSON *json, const struct stored_exam *stored)
{
    json_set_text(json, "state", stored->state);
    cJSON_AddNumberToObject(json, "session", (double)stored->session_id);
    json_set_text(json, "device", stored->device);
    json_set_text(json, "subject", stored->subject);
    json_set_text(json, "subject_name", stored->subject_name);
    json_set_text(json, "site", stored->site);
    json_set_text(json, "side", stored->side);
    json_set_text(json, "started_by", stored->actor);
    json_set_text(json, "examiner", stored->examiner);
    json_set_text(json, "comment", stored->comment);
    cJSON_AddBoolToObject(json, "excluded", stored->exclusion != NULL);
    json_set_text(json, "exclusion_reason", stored->exclusion);
    json_set_text(json, "visit", visit_day_at(stored->start_us).date);
    json_set_seconds(json, "start", seconds_from_us(stored->start_us));
    cJSON_AddBoolToObject(json, "start_is_guess", stored->start_is_guess);
    json_set_seconds(json, "end", seconds_from_us(stored->end_us));
    json_set(json, "step", NULL);
    json_set(json, "cuff_warning", NULL);
}

static cJSON *list_devices(const struct stored_exam *stored, const cJSON *course)
{
    cJSON *devices = allocated(cJSON_CreateStringArray(&stored->device, 1));
    const cJSON *name;
    cJSON_ArrayForEach (name, json_member(course, "further_devices"))
        cJSON_AddItemToArray(devices, cJSON_Duplicate(name, false));
    return devices;
}

static cJSON *list_correctable_params(const struct stored_exam *stored)
{
    const struct exam_kind *kind = exam_kind_find(stored->kind);
    cJSON *names = allocated(cJSON_CreateArray());
    for (size_t i = 0; kind && kind->correctable_params && kind->correctable_params[i]; i++)
        cJSON_AddItemToArray(names, cJSON_CreateString(kind->correctable_params[i]));
    return names;
}

static void put_protocol(cJSON *json, const cJSON *definition, enum exam_detail detail)
{
    if (!definition) {
        json_set(json, "protocol", NULL);
        return;
    }

    char fingerprint[LAB_PROTOCOL_FINGERPRINT_SIZE];
    lab_protocol_fingerprint(definition, fingerprint);
    cJSON *protocol = json_object_with("name", json_text(definition, "name"));
    json_set_text(protocol, "fingerprint", fingerprint);
    if (detail != EXAM_LATEST)
        json_set(protocol, "definition", cJSON_Duplicate(definition, true));
    json_set(json, "protocol", protocol);
}

/* Whether computing it again would use a newer method. One that was aborted would stay without results. */
static bool is_outdated(const struct stored_exam *stored, const cJSON *latest)
{
    const struct exam_kind *kind = exam_kind_find(stored->kind);
    bool was_aborted = strcmp(stored->state, exam_state_names[EXAM_ABORTED]) == 0;
    return kind && !was_aborted && json_number(latest, "method_version") < kind->method_version;
}

/* Takes `versions`. */
static cJSON *describe(const struct stored_exam *stored, const cJSON *course, cJSON *versions,
                       enum exam_detail detail)
{
    cJSON *latest = last_of(versions);
    /* One that a crash ended has no version, and then its interruption says why it is not valid. */
    const cJSON *interruption = json_member(course, "interruption");
    const cJSON *verdict = latest ? latest : interruption;
    cJSON *json = allocated(cJSON_CreateObject());

    put_identity(json, stored, course);
    put_columns(json, stored);
    json_set(json, "devices", list_devices(stored, course));
    put_protocol(json, json_member(course, "protocol"), detail);
    copy_member(json, course, "params", cJSON_CreateObject);
    json_set(json, "correctable", list_correctable_params(stored));
    copy_member(json, latest, "version", cJSON_CreateNull);
    copy_member(json, latest, "method_version", cJSON_CreateNull);
    cJSON_AddBoolToObject(json, "outdated", is_outdated(stored, latest));
    cJSON_AddBoolToObject(json, "artefacts_changed", exam_has_changed_artefacts(latest));
    copy_member(json, latest, "valid", interruption ? cJSON_CreateFalse : cJSON_CreateNull);
    copy_member(json, verdict, "reason", cJSON_CreateNull);
    copy_member(json, verdict, "message", cJSON_CreateNull);
    copy_member(json, latest, "warnings", cJSON_CreateArray);
    copy_member(json, latest, "results", cJSON_CreateArray);
    if (detail != EXAM_LATEST) {
        copy_member(json, course, "steps", cJSON_CreateArray);
        for (const char *const *key = CHOICES("points", "lines", "phases", "traces", "table"); *key; key++)
            copy_member(json, latest, *key, cJSON_CreateArray);
    }
    if (detail != EXAM_ALL_VERSIONS) {
        cJSON_Delete(versions);
        return json;
    }

    copy_member(json, latest, "dips", cJSON_CreateArray);
    cJSON_DeleteItemFromObject(latest, "dips");
    copy_member(json, latest, "spectrum", cJSON_CreateNull);
    cJSON_DeleteItemFromObject(latest, "spectrum");
    json_set(json, "versions", versions);
    return json;
}

/* Appends those from this number on, with the warnings that were not known when they were stored. */
static int read_versions(struct db *db, const struct stored_exam *stored, int64_t first, cJSON *versions)
{
    int status = exam_list_versions(db, stored->id, first, append_version, versions);
    for (cJSON *version = versions->child; status == 0 && version; version = version->next)
        status = exam_warn_if_rescaled(db, stored, version);
    if (status == 0)
        status = exam_warn_if_artefacts_changed(db, stored, last_of(versions));
    return status;
}

int exam_describe(struct db *db, const struct stored_exam *stored, enum exam_detail detail, cJSON **json)
{
    cJSON *versions = allocated(cJSON_CreateArray());
    int status = read_versions(db, stored, detail == EXAM_ALL_VERSIONS ? 1 : stored->versions, versions);

    cJSON *course = cJSON_Parse(stored->course);
    *json = describe(stored, course, versions, detail);
    cJSON_Delete(course);
    return status;
}

int exam_describe_latest_version(struct db *db, const struct stored_exam *stored, cJSON **json)
{
    cJSON *versions = allocated(cJSON_CreateArray());
    int status = read_versions(db, stored, stored->versions, versions);
    *json = cJSON_DetachItemViaPointer(versions, last_of(versions));
    cJSON_Delete(versions);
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

cJSON *exam_describe_running(const struct exam *exam, const char *subject, const char *subject_name)
{
    struct stored_exam columns = exam_columns(exam);
    columns.state = exam_state_names[EXAM_RUNNING];
    columns.end_us = TIME_NONE;
    columns.subject = subject;
    columns.subject_name = subject_name;

    /* An interruption is left out: clients hear of it with the results. */
    cJSON *course = course_to_json(&exam->course);
    cJSON_DeleteItemFromObject(course, "interruption");

    cJSON *json = describe(&columns, course, allocated(cJSON_CreateArray()), EXAM_ALL_VERSIONS);
    cJSON_Delete(course);
    return json;
}
