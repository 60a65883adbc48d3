#include "daemon/registry/registry.h"

#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/devices/settings.h"
#include "daemon/drivers/table.h"
#include "daemon/ports/hotplug.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"

static const double CONGESTED_BACKLOG = 0.25;

struct registered *registry_find(struct registry *registry, const char *name)
{
    struct registered *registered;
    TAILQ_FOREACH (registered, &registry->all, entry) {
        if (strcmp(registered->device->name, name) == 0)
            return registered;
    }
    return NULL;
}

static void connect_device(struct registry *registry, struct registered *registered)
{
    device_set_port(registered->device, json_text(registered->spec, "port"),
                    json_text(registered->spec, "origin"));
    registered->connection = connection_start(&registry->connections, registered->device);
}

static cJSON *settings_of(const cJSON *spec)
{
    return device_complete_settings(driver_find(json_text(spec, "driver")), json_member(spec, "settings"));
}

static bool check_room(struct registry *registry, const char *name, struct problem *problem)
{
    if (registry_find(registry, name))
        return problem_set(problem, "device_exists",
                           "there is already a device named %s: choose another name", name);
    return registry->count < REGISTRY_MAX_DEVICES ||
           problem_set(problem, "too_many_devices", "there are already %d devices: remove one first",
                       REGISTRY_MAX_DEVICES);
}

bool registry_add(struct registry *registry, cJSON *spec, struct problem *problem)
{
    const char *name = json_text(spec, "name");
    if (!check_room(registry, name, problem)) {
        cJSON_Delete(spec);
        return false;
    }
    struct registered *registered = NEW(struct registered);
    registered->spec = spec;
    registered->device = device_create(&registry->daemon->hub, name, driver_find(json_text(spec, "driver")),
                                       settings_of(spec));
    TAILQ_INSERT_TAIL(&registry->all, registered, entry);
    registry->count++;
    connect_device(registry, registered);
    return true;
}

static void disconnect_device(struct registered *registered)
{
    if (registered->device->lasers_on)
        device_lasers_off(registered->device, "the daemon", NULL, NULL);
    connection_stop(registered->connection);
}

static void destroy(struct registry *registry, struct registered *registered)
{
    disconnect_device(registered);
    TAILQ_REMOVE(&registry->all, registered, entry);
    registry->count--;
    device_destroy(registered->device);
    cJSON_Delete(registered->spec);
    free(registered);
}

bool registry_remove(struct registry *registry, struct registered *registered, struct problem *problem)
{
    struct device *device;
    TAILQ_FOREACH (device, &registry->daemon->hub.devices, entry) {
        if (device->recording && (device == registered->device || device->parent == registered->device))
            return problem_set(problem, "device_recording", "%s is being recorded: stop its session first",
                               device->name);
    }
    destroy(registry, registered);
    return true;
}

static bool differs_in_port_alone(const struct registered *registered, const cJSON *spec)
{
    cJSON *settings = settings_of(spec);
    bool same = driver_find(json_text(spec, "driver")) == registered->device->driver &&
                cJSON_Compare(settings, registered->device->settings, true);
    cJSON_Delete(settings);
    return same;
}

/* A board may move to another port in the middle of a session. Anything else makes the device anew. */
bool registry_change(struct registry *registry, struct registered *registered, cJSON *spec,
                     struct problem *problem)
{
    if (!differs_in_port_alone(registered, spec)) {
        if (registry_remove(registry, registered, problem))
            return registry_add(registry, spec, problem);
        cJSON_Delete(spec);
        return false;
    }
    bool moves = !json_text_is(spec, "port", registered->device->port_name);
    cJSON_Delete(registered->spec);
    registered->spec = spec;
    if (moves) {
        disconnect_device(registered);
        connect_device(registry, registered);
    }
    return true;
}

static const cJSON *find_spec(const cJSON *specs, const char *name)
{
    const cJSON *spec = specs->child;
    while (spec && !json_text_is(spec, "name", name))
        spec = spec->next;
    return spec;
}

/* Makes the running devices match the settings. */
static void reload(void *self)
{
    struct registry *registry = self;
    const struct settings *settings = &registry->daemon->settings;
    struct problem problem;
    registry->daemon->hub.laser_limit_us = (int64_t)(settings->laser_limit_s * US_PER_S);
    for (struct registered *old = TAILQ_FIRST(&registry->all), *next; old; old = next) {
        next = TAILQ_NEXT(old, entry);
        bool dropped =
            strcmp(old->device->origin, "file") == 0 && !find_spec(settings->devices, old->device->name);
        if (dropped && !registry_remove(registry, old, &problem))
            log_warning("%s, then reload again", problem.message);
    }
    const cJSON *spec;
    cJSON_ArrayForEach (spec, settings->devices) {
        struct registered *old = registry_find(registry, json_text(spec, "name"));
        cJSON *copy = cJSON_Duplicate(spec, true);
        if (!(old ? registry_change(registry, old, copy, &problem) : registry_add(registry, copy, &problem)))
            log_warning("%s, then reload again", problem.message);
    }
}

static void log_link(struct registered *registered)
{
    const struct device *device = registered->device;
    const char *news = device->link == LINK_CONNECTED ? "connected" : device->problem.reason;
    if (!news || news == registered->logged)
        return;
    registered->logged = news;
    if (device->link == LINK_CONNECTED)
        log_info("%s: connected on %s", device->name, device->port_name);
    else
        log_warning("%s: %s", device->name, device->problem.message);
}

static void on_changed(void *context, struct device *device)
{
    struct registered *registered = registry_find(context, device->name);
    if (registered)
        log_link(registered);
    registry_sync_calibration(context, device);
}

static void on_plugged_in(void *data)
{
    struct registered *registered;
    TAILQ_FOREACH (registered, &((struct registry *)data)->all, entry)
        connection_retry(registered->connection);
}

static bool is_congested(void *data)
{
    const struct daemon *daemon = ((struct registry *)data)->daemon;
    return server_backlog(daemon->server) > CONGESTED_BACKLOG || database_is_behind(daemon->database);
}

static void stop(void *self)
{
    struct registry *registry = self;
    while (!TAILQ_EMPTY(&registry->all))
        destroy(registry, TAILQ_FIRST(&registry->all));
    hub_unobserve(&registry->daemon->hub, &registry->observer);
    hotplug_stop(registry->hotplug);
    cJSON_Delete(registry->calibrations);
    usb_bus_close(&registry->usb, free);
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    struct registry *registry = *self = daemon->registry = NEW(struct registry);
    registry->daemon = daemon;
    TAILQ_INIT(&registry->all);
    settings_beside_database(&daemon->settings, "captures", registry->capture_dir);
    usb_bus_init(&registry->usb, daemon->loop, on_plugged_in, registry);
    registry->hotplug = hotplug_start(daemon->loop, on_plugged_in, registry);
    registry->connections = (struct connection_context){
        .loop = daemon->loop,
        .usb = &registry->usb,
        .capture_dir = registry->capture_dir,
        .congested = is_congested,
        .data = registry,
    };
    registry->observer = (struct observer){.context = registry, .changed = on_changed};
    hub_observe(&daemon->hub, &registry->observer);
    registry_register_control(registry);
    registry_register_setup(registry);
    bool loaded = registry_load_calibrations(registry, problem);
    if (loaded)
        reload(registry);
    if (loaded && registry_load_devices(registry, problem))
        return true;
    stop(registry);
    return false;
}

static void on_lasers_off(void *context, struct device *device, const struct problem *problem)
{
    ((struct registry *)context)->lasers_stopping--;
    if (problem)
        log_warning("%s: %s", device->name, problem->message);
}

/* A clean shutdown stops the lasers first, and waits for the boards to say so. */
static bool finishing(void *self)
{
    struct registry *registry = self;
    struct device *device;
    TAILQ_FOREACH (device, &registry->daemon->hub.devices, entry) {
        if (registry->stopping && (!device->lasers_on || registry->lasers_stopping > 0))
            continue;
        registry->lasers_stopping++;
        device_lasers_off(device, "the daemon's shutdown", on_lasers_off, registry);
    }
    registry->stopping = true;
    return registry->lasers_stopping > 0;
}

const struct part registry_part = {
    .start = start,
    .reload = reload,
    .stop = stop,
    .finishing = finishing,
};
