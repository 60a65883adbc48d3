/* What the registry keeps across restarts: the devices added through the API, and all calibrations. */
#include "storage/saved.h"

#include <stdio.h>

#include "api/rpc/rpc.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/config/device_spec.h"
#include "daemon/registry/registry.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"

enum { KEY_SIZE = 96 };

struct save_job {
    struct database_job job;
    const char *kind; /* NULL only waits for the jobs before it */
    char name[KEY_SIZE];
    char *json;
    struct rpc_call *call;
    cJSON *reply;
};

static int save(struct database_job *job, struct db *db)
{
    struct save_job *saving = (struct save_job *)job;
    return saving->kind ? saved_put(db, saving->kind, saving->name, saving->json) : 0;
}

static void on_saved(struct database_job *job, int status)
{
    struct save_job *saving = (struct save_job *)job;
    if (saving->call && status < 0) {
        rpc_fail(saving->call, "storage_failed", "the change is in effect, but may not survive a restart: %s",
                 database_job_error(job));
        cJSON_Delete(saving->reply);
    } else if (saving->call) {
        rpc_reply(saving->call, saving->reply);
    }
    cJSON_free(saving->json);
    database_job_free(job, status);
}

static struct save_job *new_job(const char *kind, const char *name, const cJSON *value)
{
    struct save_job *saving = NEW(struct save_job);
    saving->kind = kind;
    snprintf(saving->name, sizeof saving->name, "%s", name);
    saving->json = value ? allocated(cJSON_PrintUnformatted(value)) : NULL;
    return saving;
}

static void write_and_reply(struct registry *registry, struct save_job *saving, struct rpc_call *call,
                            cJSON *reply)
{
    saving->call = call;
    saving->reply = reply;
    database_write(registry->daemon->database, &saving->job, save, on_saved);
}

void registry_save(struct registry *registry, const char *kind, const char *name, const cJSON *value,
                   struct rpc_call *call, cJSON *reply)
{
    write_and_reply(registry, new_job(kind, name, value), call, reply);
}

void registry_save_spec(struct registry *registry, const char *name, const cJSON *spec, struct rpc_call *call,
                        cJSON *reply)
{
    registry_save(registry, "device", name, spec, call, reply);
}

void registry_reply_when_saved(struct registry *registry, struct rpc_call *call, cJSON *reply)
{
    write_and_reply(registry, new_job(NULL, "", NULL), call, reply);
}

void registry_sync_calibration(struct registry *registry, struct device *device)
{
    char key[KEY_SIZE];
    struct problem problem;
    snprintf(key, sizeof key, "%s/%s", device->driver->name, device->name);
    const cJSON *stored = json_member(registry->calibrations, key);
    if (device->calibration_changes == 0) {
        if (stored && !device_calibrate(device, stored, NULL, &problem))
            log_warning("%s: its stored calibration is not used: %s", device->name, problem.message);
        return;
    }
    if (cJSON_Compare(stored, device->calibration, true))
        return;
    cJSON_DeleteItemFromObjectCaseSensitive(registry->calibrations, key);
    cJSON_AddItemToObject(registry->calibrations, key, cJSON_Duplicate(device->calibration, true));
    database_record(registry->daemon->database, &new_job("calibration", key, device->calibration)->job, save,
                    on_saved);
}

static int load_calibration(void *context, const char *name, const char *json)
{
    cJSON_AddItemToObject(((struct registry *)context)->calibrations, name, cJSON_Parse(json));
    return 0;
}

static int load_device(void *context, const char *name, const char *json)
{
    struct problem problem;
    cJSON *spec = cJSON_Parse(json);
    bool fit = device_spec_check(spec, &problem);
    if (!fit)
        cJSON_Delete(spec);
    if (!fit || !registry_add(context, spec, &problem))
        log_warning("the stored device %s is left out: %s", name, problem.message);
    return 0;
}

static bool load(struct registry *registry, const char *kind, saved_visitor *visit, struct problem *problem)
{
    struct db *db = database_startup(registry->daemon->database);
    return saved_list(db, kind, visit, registry) == 0 ||
           problem_set(problem, "cannot_start", "the stored devices cannot be read: %s", db_error(db));
}

bool registry_load_calibrations(struct registry *registry, struct problem *problem)
{
    registry->calibrations = cJSON_CreateObject();
    return load(registry, "calibration", load_calibration, problem);
}

bool registry_load_devices(struct registry *registry, struct problem *problem)
{
    return load(registry, "device", load_device, problem);
}
