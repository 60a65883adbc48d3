/* The methods that find ports, and add, change and remove devices. */
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/config/device_spec.h"
#include "daemon/drivers/table.h"
#include "daemon/ports/inventory.h"
#include "daemon/ports/tty.h"
#include "daemon/registry/registry.h"

extern const char setup_schema_json[];

static void list_drivers(struct rpc_call *call, void *context)
{
    cJSON *list = cJSON_CreateArray();
    (void)context;
    for (size_t i = 0; drivers[i]; i++)
        cJSON_AddItemToArray(list, driver_describe(drivers[i]));
    rpc_reply(call, list);
}

struct port_scan {
    uv_work_t work;
    struct rpc_call *call;
    cJSON *users; /* the devices' names, by their ports */
    cJSON *ports;
};

static bool same_port(const char *a, const char *b)
{
    struct stat first, second;
    return strcmp(a, b) == 0 || (stat(a, &first) == 0 && stat(b, &second) == 0 &&
                                 first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

static void scan_ports(uv_work_t *work)
{
    struct port_scan *scan = work->data;
    scan->ports = inventory_list();
    cJSON *port;
    cJSON_ArrayForEach (port, scan->ports) {
        const cJSON *user = scan->users->child;
        while (user && !same_port(user->string, json_text(port, "port")))
            user = user->next;
        cJSON_AddItemToObject(port, "device",
                              user ? cJSON_CreateString(user->valuestring) : cJSON_CreateNull());
    }
}

static void on_scanned(uv_work_t *work, int status)
{
    struct port_scan *scan = work->data;
    (void)status;
    rpc_reply(scan->call, scan->ports);
    cJSON_Delete(scan->users);
    free(scan);
}

static void list_ports(struct rpc_call *call, void *context)
{
    struct registry *registry = context;
    struct port_scan *scan = NEW(struct port_scan);
    *scan = (struct port_scan){.work.data = scan, .call = call, .users = cJSON_CreateObject()};
    const struct registered *registered;
    TAILQ_FOREACH (registered, &registry->all, entry)
        cJSON_AddStringToObject(scan->users, registered->device->port_name, registered->device->name);
    uv_queue_work(registry->daemon->loop, &scan->work, scan_ports, on_scanned);
}

static bool is_listed(const char *list, const char *word)
{
    while (*(list += strspn(list, ", "))) {
        size_t length = strcspn(list, ", ");
        if (length == strlen(word) && strncasecmp(list, word, length) == 0)
            return true;
        list += length;
    }
    return false;
}

/* A token must not become a way to read the computer's files or to reach its network. */
static bool check_port_allowed(const struct settings *settings, const char *port, struct problem *problem)
{
    struct port_address address;
    if (!port_address_parse(port, &address, problem))
        return false;
    if (address.kind == PORT_TCP)
        return is_listed(settings->allowed_tcp_hosts, address.text) ||
               is_listed(settings->allowed_tcp_hosts, port + strlen("tcp:")) ||
               problem_set(problem, "port_not_allowed",
                           "%.100s is not among [ports] allowed_tcp_hosts in the settings file: add it there",
                           address.text);
    if (address.kind == PORT_USB)
        return true;
    if (address.kind == PORT_REPLAY || port[0] != '/')
        return problem_set(problem, "port_not_allowed",
                           "port must be a terminal's full path, usb:VID:PID[:SERIAL] or tcp:HOST:PORT");
    /* One that is not there yet is checked again each time it is opened. */
    return tty_check(port, problem) || strcmp(problem->reason, "not_a_terminal") != 0;
}

static void put_text(cJSON *spec, const char *key, const char *text)
{
    if (!text)
        return;
    cJSON_DeleteItemFromObjectCaseSensitive(spec, key);
    cJSON_AddStringToObject(spec, key, text);
}

static void merge_settings(cJSON *settings, const cJSON *given)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, given) {
        cJSON_DeleteItemFromObjectCaseSensitive(settings, value->string);
        if (!cJSON_IsNull(value))
            cJSON_AddItemToObject(settings, value->string, cJSON_Duplicate(value, true));
    }
}

/* The call's parameters, laid over a device's present spec if it has one. */
static cJSON *read_spec(const struct rpc_call *call, const cJSON *present)
{
    cJSON *spec = present ? cJSON_Duplicate(present, true) : cJSON_CreateObject();
    const char *driver = rpc_string(call, "driver", NULL), *port = rpc_string(call, "port", NULL);
    char stable[DEVICE_PORT_SIZE];
    if (driver && strcmp(driver, json_text(spec, "driver")) != 0)
        cJSON_DeleteItemFromObjectCaseSensitive(spec, "settings");
    put_text(spec, "name", rpc_string(call, "name", NULL));
    put_text(spec, "origin", "api");
    put_text(spec, "driver", driver);
    put_text(spec, "port", port && inventory_stable_path(port, stable, sizeof stable) ? stable : port);
    cJSON *settings = json_member(spec, "settings");
    merge_settings(settings ? settings : cJSON_AddObjectToObject(spec, "settings"),
                   rpc_param(call, "settings"));
    return spec;
}

static void put_device(struct rpc_call *call, struct registry *registry, struct registered *present)
{
    struct problem problem;
    cJSON *spec = read_spec(call, present ? present->spec : NULL);
    bool fit = device_spec_check(spec, &problem) &&
               check_port_allowed(&registry->daemon->settings, json_text(spec, "port"), &problem);
    if (!fit)
        cJSON_Delete(spec);
    if (!fit || !(present ? registry_change(registry, present, spec, &problem)
                          : registry_add(registry, spec, &problem))) {
        rpc_fail_problem(call, &problem);
        return;
    }
    const struct registered *put = registry_find(registry, rpc_string(call, "name", ""));
    registry_save_spec(registry, put->device->name, put->spec, call, device_describe(put->device));
}

static struct registered *changeable_device(struct rpc_call *call, struct registry *registry)
{
    const char *name = rpc_string(call, "name", "");
    struct registered *registered = registry_find(registry, name);
    if (!registered)
        rpc_fail(call, "unknown_device",
                 "there is no device \"%.48s\" with a port of its own: see device.list", name);
    else if (strcmp(registered->device->origin, "api") != 0)
        rpc_fail(call, "device_fixed", "%s comes from the daemon's %s: change it there", name,
                 strcmp(registered->device->origin, "file") == 0 ? "settings file" : "command line");
    else
        return registered;
    return NULL;
}

static void add_device(struct rpc_call *call, void *context)
{
    put_device(call, context, NULL);
}

static void update_device(struct rpc_call *call, void *context)
{
    struct registered *registered = changeable_device(call, context);
    if (registered)
        put_device(call, context, registered);
}

static void remove_device(struct rpc_call *call, void *context)
{
    struct problem problem;
    struct registered *registered = changeable_device(call, context);
    if (!registered)
        return;
    if (registry_remove(context, registered, &problem))
        registry_save_spec(context, rpc_string(call, "name", ""), NULL, call, NULL);
    else
        rpc_fail_problem(call, &problem);
}

static const struct rpc_method methods[] = {
    {
        .name = "driver.list",
        .summary = "Lists the drivers, with their line settings and the settings that they take.",
        .role = ROLE_VIEWER,
        .flags = 0,
        .handler = list_drivers,
    },
    {
        .name = "port.list",
        .summary = "Lists this computer's serial ports and USB devices, without opening any.",
        .role = ROLE_VIEWER,
        .flags = 0,
        .handler = list_ports,
    },
    {
        .name = "device.add",
        .summary = "Adds a device, for good. Its board need not be plugged in yet.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = add_device,
        .params = RPC_PARAMS(
            {.name = "name",
             .type = VALUE_STRING,
             .summary = "Up to 32 letters, digits, `-` and `_`.",
             .required = true},
            {.name = "driver", .type = VALUE_STRING, .summary = "One of `driver.list`.", .required = true},
            {.name = "port",
             .type = VALUE_STRING,
             .summary = "A terminal's path, `usb:VID:PID[:SERIAL]`, or an allowed `tcp:HOST:PORT`.",
             .required = true},
            {.name = "settings", .type = VALUE_OBJECT, .summary = "Any of the driver's settings."}),
    },
    {
        .name = "device.update",
        .summary = "Changes a device that `device.add` made. While it is recorded, only its port can change.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = update_device,
        .params =
            RPC_PARAMS({.name = "name", .type = VALUE_STRING, .summary = "The device.", .required = true},
                       {.name = "driver",
                        .type = VALUE_STRING,
                        .summary = "Another driver, which starts from its default settings."},
                       {.name = "port", .type = VALUE_STRING, .summary = "Another port."},
                       {.name = "settings",
                        .type = VALUE_OBJECT,
                        .summary = "The settings to change. Null restores a default."}),
    },
    {
        .name = "device.remove",
        .summary = "Removes a device that `device.add` made. Its sessions and its calibration stay.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = remove_device,
        .params =
            RPC_PARAMS({.name = "name", .type = VALUE_STRING, .summary = "The device.", .required = true}),
    },
    {0},
};

void registry_register_setup(struct registry *registry)
{
    rpc_register(server_rpc(registry->daemon->server), methods, setup_schema_json, registry);
}
