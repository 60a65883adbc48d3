/* The methods that look at devices and steer them. */
#include "api/server/server.h"
#include "base/memory.h"
#include "base/refcount.h"
#include "daemon/registry/registry.h"

extern const char control_schema_json[];

/* Fails the call and returns NULL if there is none. */
static struct device *named_device(struct rpc_call *call, struct registry *registry)
{
    const char *name = rpc_string(call, "device", "");
    struct device *device = hub_find_device(&registry->daemon->hub, name);
    if (!device)
        rpc_fail(call, "unknown_device", "there is no device \"%.48s\": see device.list", name);
    return device;
}

/* The driver's keys: everything but "device". */
static cJSON *further_keys(const struct rpc_call *call)
{
    cJSON *keys = cJSON_Duplicate(rpc_params(call), true);
    cJSON_DeleteItemFromObjectCaseSensitive(keys, "device");
    return keys;
}

/* Fails the call if an observer refuses the change, as an examination does that it would spoil. */
static bool may_change(struct rpc_call *call, const struct device *device, const cJSON *values)
{
    struct problem problem = {0};
    const struct observer *observer;
    TAILQ_FOREACH (observer, &device->hub->observers, entry) {
        if (observer->check_change && !observer->check_change(observer->context, device, values, &problem)) {
            rpc_fail_problem(call, &problem);
            return false;
        }
    }
    return true;
}

static void list_devices(struct rpc_call *call, void *context)
{
    struct registry *registry = context;

    cJSON *list = cJSON_CreateArray();
    const struct device *device;
    TAILQ_FOREACH (device, &registry->daemon->hub.devices, entry)
        cJSON_AddItemToArray(list, device_describe(device));
    rpc_reply(call, list);
}

static void on_controlled(void *call, struct device *device, const struct problem *problem)
{
    if (problem)
        rpc_fail_problem(call, problem);
    else
        rpc_reply(call, cJSON_Duplicate(device->status, true));
}

/* As named_device(), for a call that may light a laser. */
static struct device *device_to_control(struct rpc_call *call, struct registry *registry)
{
    /* The lasers are being stopped, and must not be lit again. */
    if (registry->stopping) {
        rpc_fail(call, "shutting_down", "the daemon is stopping; try again once it is back");
        return NULL;
    }
    return named_device(call, registry);
}

static void resume_device(struct rpc_call *call, void *registry)
{
    struct device *device = device_to_control(call, registry);
    if (device)
        device_resume(device, rpc_caller(call)->name, on_controlled, call);
}

static void control_device(struct rpc_call *call, void *registry)
{
    struct device *device = device_to_control(call, registry);
    if (!device)
        return;

    cJSON *request = further_keys(call);
    if (may_change(call, device, request))
        device_control(device, request, rpc_caller(call)->name, on_controlled, call);
    cJSON_Delete(request);
}

static void calibrate_device(struct rpc_call *call, void *context)
{
    struct registry *registry = context;
    struct device *device = named_device(call, registry);
    if (!device)
        return;

    cJSON *values = further_keys(call);
    if (!may_change(call, device, values)) {
        cJSON_Delete(values);
        return;
    }

    /* A call without values only reads the calibration. */
    struct problem problem;
    bool ok = true;
    if (values->child)
        ok = device_calibrate(device, values, rpc_caller(call)->name, &problem);
    cJSON_Delete(values);

    if (ok)
        registry_reply_when_saved(registry, call, cJSON_Duplicate(device->calibration, true));
    else
        rpc_fail_problem(call, &problem);
}

/* A call of lasers.off, which is answered when every board has answered. */
struct lasers_off {
    struct rpc_call *call;
    struct refcount references; /* the handler, and each device until it has answered */
    cJSON *stopped;             /* the names of those that confirmed */
    struct problem problem;     /* the last failure */
};

static void answer_if_last(struct lasers_off *off)
{
    if (!refcount_drop(&off->references))
        return;

    if (off->problem.reason) {
        rpc_fail_problem(off->call, &off->problem);
        cJSON_Delete(off->stopped);
    } else {
        cJSON *result = cJSON_CreateObject();
        cJSON_AddItemToObject(result, "devices", off->stopped);
        rpc_reply(off->call, result);
    }
    free(off);
}

static void on_device_stopped(void *context, struct device *device, const struct problem *problem)
{
    struct lasers_off *off = context;
    if (problem)
        problem_set(&off->problem, problem->reason, "%s: %s", device->name, problem->message);
    else if (device_connected(device))
        cJSON_AddItemToArray(off->stopped, cJSON_CreateString(device->name));
    answer_if_last(off);
}

static void switch_lasers_off(struct rpc_call *call, void *context)
{
    struct registry *registry = context;
    struct lasers_off *off = NEW(struct lasers_off);
    *off = (struct lasers_off){.call = call, .references = refcount_first(), .stopped = cJSON_CreateArray()};

    struct device *device;
    TAILQ_FOREACH (device, &registry->daemon->hub.devices, entry) {
        if (!device->driver->has_lasers)
            continue;
        refcount_take(&off->references);
        device_end_measurement(device);
        device_lasers_off(device, rpc_caller(call)->name, on_device_stopped, off);
    }
    answer_if_last(off);
}

static const struct rpc_method methods[] = {
    {
        .name = "device.list",
        .summary = "Lists the devices, with their links, status, streams and controls.",
        .role = ROLE_VIEWER,
        .handler = list_devices,
    },
    {
        .name = "device.control",
        .summary =
            "Sets any of the keys in the device's `controls`, and answers once the board is in that state.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED | RPC_FURTHER_KEYS,
        .handler = control_device,
        .params = RPC_PARAMS(
            {.name = "device", .type = VALUE_STRING, .summary = "The device's name.", .required = true}),
    },
    {
        .name = "device.resume",
        .summary =
            "Starts a measurement that stopped unasked again, with its settings. This lights its lasers.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = resume_device,
        .params = RPC_PARAMS(
            {.name = "device", .type = VALUE_STRING, .summary = "The device's name.", .required = true}),
    },
    {
        .name = "device.calibrate",
        .summary = "Sets any of the keys in the device's `calibration_fields`, for good. Null forgets one, "
                   "and \"now\" takes a measurable one from the last few seconds.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED | RPC_FURTHER_KEYS,
        .handler = calibrate_device,
        .params = RPC_PARAMS(
            {.name = "device", .type = VALUE_STRING, .summary = "The device's name.", .required = true}),
    },
    {
        .name = "lasers.off",
        .summary = "Stops every laser, ahead of any command that is waiting.",
        .role = ROLE_VIEWER,
        .flags = RPC_AUDITED,
        .handler = switch_lasers_off,
    },
    {0},
};

void registry_register_control(struct registry *registry)
{
    rpc_register(server_rpc(registry->daemon->server), methods, control_schema_json, registry);
}
