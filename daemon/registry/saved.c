/* What the registry keeps across restarts: the devices added through the API, all calibrations, and which
 * USB adapter is whose. */
#include "storage/saved.h"

#include <stdio.h>

#include "api/rpc/rpc.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/config/device_spec.h"
#include "daemon/registry/registry.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"

/* Room for "DRIVER/NAME", and for a USB identity with its serial number. */
enum { KEY_SIZE = 288 };

/* The kinds under which they are stored. */
static const char SAVED_DEVICE[] = "device";
static const char SAVED_CALIBRATION[] = "calibration";
static const char SAVED_CALIBRATION_MADE[] = "calibration_made";

struct save_job {
    struct database_job job;
    const char *kind; /* NULL only waits for the jobs before it */
    char name[KEY_SIZE];
    char *json;            /* NULL forgets the name */
    struct rpc_call *call; /* NULL if nobody waits */
    cJSON *reply;
};

static int save(struct database_job *job, struct db *db)
{
    struct save_job *saving = (struct save_job *)job;
    if (!saving->kind)
        return 0;
    return saved_put(db, saving->kind, saving->name, saving->json);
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
    if (value)
        saving->json = allocated(cJSON_PrintUnformatted(value));
    return saving;
}

void registry_save(struct registry *registry, const char *kind, const char *name, const cJSON *value,
                   struct rpc_call *call, cJSON *reply)
{
    struct save_job *saving = new_job(kind, name, value);
    saving->call = call;
    saving->reply = reply;
    database_write(registry->daemon->database, &saving->job, save, on_saved);
}

void registry_save_spec(struct registry *registry, const char *name, const cJSON *spec, struct rpc_call *call,
                        cJSON *reply)
{
    registry_save(registry, SAVED_DEVICE, name, spec, call, reply);
}

void registry_record(struct registry *registry, const char *kind, const char *name, const cJSON *value)
{
    struct save_job *saving = new_job(kind, name, value);
    database_record(registry->daemon->database, &saving->job, save, on_saved);
}

void registry_record_spec(struct registry *registry, const char *name, const cJSON *spec)
{
    registry_record(registry, SAVED_DEVICE, name, spec);
}

void registry_reply_when_saved(struct registry *registry, struct rpc_call *call, cJSON *reply)
{
    registry_save(registry, NULL, "", NULL, call, reply);
}

static void restore_calibration(struct registry *registry, const char *key, struct device *device)
{
    const cJSON *values = json_member(registry->calibrations, key);
    if (!values)
        return;

    device_restore_calibration(device, values, json_member(registry->calibrations_made, key));
    if (device->calibration_problem.reason)
        log_warning("%s: %s", device->name, device->calibration_problem.message);
}

/* `copies` is the registry's object of everything that is stored under that kind. */
static void store_copy(struct registry *registry, cJSON *copies, const char *kind, const char *key,
                       const cJSON *value)
{
    json_set(copies, key, cJSON_Duplicate(value, true));
    registry_record(registry, kind, key, value);
}

/* Only a user's change is stored, so that a stored value which is not used stays until then. */
static void store_calibration_if_changed(struct registry *registry, const char *key,
                                         const struct device *device)
{
    const cJSON *stored_made = json_member(registry->calibrations_made, key);
    bool was_ever_made = cJSON_GetArraySize(device->calibration_made) > 0;
    bool is_stored = cJSON_Compare(stored_made, device->calibration_made, true);
    if (!was_ever_made || is_stored)
        return;

    store_copy(registry, registry->calibrations, SAVED_CALIBRATION, key, device->calibration);
    store_copy(registry, registry->calibrations_made, SAVED_CALIBRATION_MADE, key, device->calibration_made);
}

void registry_sync_calibration(struct registry *registry, struct device *device)
{
    char key[KEY_SIZE];
    snprintf(key, sizeof key, "%s/%s", device->driver->name, device->name);

    if (device->calibration_changes == 0)
        restore_calibration(registry, key, device);
    else
        store_calibration_if_changed(registry, key, device);
}

static int load_copy(void *copies, const char *name, const char *json)
{
    cJSON_AddItemToObject(copies, name, cJSON_Parse(json));
    return 0;
}

/* A stored device that cannot be made does not keep the daemon from starting. */
static int load_device(void *context, const char *name, const char *json)
{
    struct registry *registry = context;
    struct problem problem;
    cJSON *spec = cJSON_Parse(json);

    bool ok = device_spec_check(spec, &problem);
    if (ok)
        ok = registry_add(registry, spec, &problem);
    else
        cJSON_Delete(spec);

    if (!ok)
        log_warning("the stored device %s is left out: %s", name, problem.message);
    return 0;
}

static bool load(struct registry *registry, const char *kind, saved_visitor *visit, void *context,
                 struct problem *problem)
{
    struct db *db = database_startup(registry->daemon->database);
    if (saved_list(db, kind, visit, context) != 0)
        return problem_set(problem, "cannot_start", "the stored devices cannot be read: %s", db_error(db));
    return true;
}

bool registry_load_calibrations(struct registry *registry, struct problem *problem)
{
    registry->calibrations = cJSON_CreateObject();
    registry->calibrations_made = cJSON_CreateObject();
    if (!load(registry, SAVED_CALIBRATION, load_copy, registry->calibrations, problem))
        return false;
    return load(registry, SAVED_CALIBRATION_MADE, load_copy, registry->calibrations_made, problem);
}

bool registry_load_adapters(struct registry *registry, struct problem *problem)
{
    struct locators *locators = &registry->locators;
    if (!load(registry, SAVED_BINDING, load_copy, locators->bindings, problem))
        return false;
    return load(registry, SAVED_SHARED_SERIAL, load_copy, locators->identities.shared_serials, problem);
}

bool registry_load_devices(struct registry *registry, struct problem *problem)
{
    return load(registry, SAVED_DEVICE, load_device, registry, problem);
}
