#include "daemon/registry/registry.h"

#include <assert.h>
#include <string.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/devices/settings.h"
#include "daemon/drivers/table.h"
#include "daemon/ports/hotplug.h"
#include "daemon/ports/job.h"
#include "daemon/registry/port_list.h"
#include "daemon/support/database.h"
#include "daemon/support/log.h"

/* A board that can wait is held back once a client's queue is this full. The share is chosen to leave room
 * for what is already on its way. */
static const double CONGESTED_BACKLOG = 0.25;

/* Adding, changing and removing */

struct registered *registry_find(struct registry *registry, const char *name)
{
    struct registered *registered;
    TAILQ_FOREACH (registered, &registry->all, entry) {
        if (strcmp(registered->device->name, name) == 0)
            return registered;
    }
    return NULL;
}

static const struct driver *driver_of(const cJSON *spec)
{
    const struct driver *driver = driver_find(json_text(spec, "driver"));
    assert(driver);
    return driver;
}

/* A copy, with the defaults filled in. */
static cJSON *settings_of(const cJSON *spec)
{
    return device_complete_settings(driver_of(spec), json_member(spec, "settings"));
}

static void connect_device(struct registry *registry, struct registered *registered)
{
    const cJSON *spec = registered->spec;
    device_set_port(registered->device, json_text(spec, "port"), json_text(spec, "origin"));
    registered->connection = connection_start(&registry->connections, registered->device);
}

static void disconnect_device(struct registered *registered)
{
    /* The stop is sent, but its answer is not waited for. A board that misses it resets for lack of
     * keepalives. */
    if (registered->device->lasers_on)
        device_interrupt_lasers(registered->device, "link_lost", "the daemon", NULL, NULL);
    connection_stop(registered->connection);
}

static bool check_can_add(struct registry *registry, const char *name, struct problem *problem)
{
    if (registry_find(registry, name))
        return problem_set(problem, "device_exists",
                           "there is already a device named %s: choose another name", name);
    if (registry->count >= REGISTRY_MAX_DEVICES)
        return problem_set(problem, "too_many_devices", "there are already %d devices: remove one first",
                           REGISTRY_MAX_DEVICES);
    return true;
}

bool registry_add(struct registry *registry, cJSON *spec, struct problem *problem)
{
    const char *name = json_text(spec, "name");
    if (!check_can_add(registry, name, problem)) {
        cJSON_Delete(spec);
        return false;
    }

    struct registered *registered = NEW(struct registered);
    registered->spec = spec;
    STAILQ_INIT(&registered->setup_calls);
    registered->device = device_create(&registry->daemon->hub, name, driver_of(spec), settings_of(spec));
    TAILQ_INSERT_TAIL(&registry->all, registered, entry);
    registry->count++;

    connect_device(registry, registered);
    return true;
}

static void destroy_registered(struct registry *registry, struct registered *registered)
{
    disconnect_device(registered);

    assert(registry->count > 0);
    TAILQ_REMOVE(&registry->all, registered, entry);
    registry->count--;

    device_destroy(registered->device);
    cJSON_Delete(registered->spec);
    free(registered);
}

static bool check_not_recorded(struct registry *registry, const struct registered *registered,
                               struct problem *problem)
{
    struct device *device;
    TAILQ_FOREACH (device, &registry->daemon->hub.devices, entry) {
        bool would_be_removed = device == registered->device || device->parent == registered->device;
        if (would_be_removed && device->recording)
            return problem_set(problem, "device_recording", "%s is being recorded: stop its session first",
                               device->name);
    }
    return true;
}

bool registry_remove(struct registry *registry, struct registered *registered, struct problem *problem)
{
    if (!check_not_recorded(registry, registered, problem))
        return false;

    locators_forget(&registry->locators, registered->device->name);
    destroy_registered(registry, registered);
    return true;
}

static bool has_driver_and_settings(const struct device *device, const cJSON *spec)
{
    if (device->driver != driver_of(spec))
        return false;

    cJSON *settings = settings_of(spec);
    bool same = cJSON_Compare(settings, device->settings, true);
    cJSON_Delete(settings);
    return same;
}

/* A board may move to another port in the middle of a session. Anything else makes the device anew. */
static bool change_device(struct registry *registry, struct registered *registered, cJSON *spec,
                          struct problem *problem)
{
    if (!has_driver_and_settings(registered->device, spec)) {
        if (!check_not_recorded(registry, registered, problem)) {
            cJSON_Delete(spec);
            return false;
        }
        destroy_registered(registry, registered);
        return registry_add(registry, spec, problem);
    }

    cJSON_Delete(registered->spec);
    registered->spec = spec;
    if (!json_text_is(spec, "port", registered->device->port_name)) {
        disconnect_device(registered);
        connect_device(registry, registered);
    }
    return true;
}

bool registry_put(struct registry *registry, struct registered *present, cJSON *spec, struct problem *problem)
{
    if (present)
        return change_device(registry, present, spec, problem);
    return registry_add(registry, spec, problem);
}

/* Following the settings */

static void remove_devices_gone_from_file(struct registry *registry, const cJSON *specs)
{
    struct registered *registered = TAILQ_FIRST(&registry->all);
    while (registered) {
        struct registered *next = TAILQ_NEXT(registered, entry);
        const struct device *device = registered->device;

        bool is_gone = strcmp(device->origin, "file") == 0 && !json_find_named(specs, device->name);
        if (is_gone) {
            struct problem problem;
            if (!registry_remove(registry, registered, &problem))
                log_warning("%s, then reload again", problem.message);
        }
        registered = next;
    }
}

/* Makes the running devices match the settings. */
static void reload(void *self)
{
    struct registry *registry = self;
    const struct settings *settings = &registry->daemon->settings;

    registry->daemon->hub.laser_limit_us = (int64_t)(settings->laser_limit_s * US_PER_S);
    remove_devices_gone_from_file(registry, settings->devices);

    const cJSON *spec;
    cJSON_ArrayForEach (spec, settings->devices) {
        struct registered *present = registry_find(registry, json_text(spec, "name"));
        cJSON *copy = cJSON_Duplicate(spec, true);
        struct problem problem;
        if (!registry_put(registry, present, copy, &problem))
            log_warning("%s, then reload again", problem.message);
    }
}

/* Callbacks */

static void log_link(struct registered *registered)
{
    const struct device *device = registered->device;
    bool is_connected = device->link == LINK_CONNECTED;

    const char *state = is_connected ? "connected" : device->problem.reason;
    if (!state || state == registered->logged_state)
        return;
    registered->logged_state = state;

    if (is_connected)
        log_info("%s: connected on %s", device->name, device->port_name);
    else
        log_warning("%s: %s", device->name, device->problem.message);
}

static void on_changed(void *context, struct device *device)
{
    struct registry *registry = context;

    /* A base station's sensor is not registered, but may have a calibration. */
    struct registered *registered = registry_find(registry, device->name);
    if (registered)
        log_link(registered);
    registry_sync_calibration(registry, device);
}

static void on_plugged_in(void *data)
{
    struct registry *registry = data;
    struct registered *registered;
    TAILQ_FOREACH (registered, &registry->all, entry)
        connection_note_arrival(registered->connection);
}

static void on_settled(void *data, struct device *device)
{
    struct registry *registry = data;
    registry_answer_setup_calls(registry, registry_find(registry, device->name));
}

static void store_for_locator(void *data, const char *kind, const char *name, const cJSON *value)
{
    registry_record(data, kind, name, value);
}

static void rename_port(void *data, const char *name, const char *port)
{
    struct registry *registry = data;
    struct registered *registered = registry_find(registry, name);
    json_set_text(registered->spec, "port", port);
    device_set_port(registered->device, port, json_text(registered->spec, "origin"));
    registry_record_spec(registry, name, registered->spec);
}

static bool is_congested(void *data)
{
    const struct registry *registry = data;
    const struct daemon *daemon = registry->daemon;
    return server_backlog(daemon->server) > CONGESTED_BACKLOG || database_is_behind(daemon->database);
}

/* Starting and stopping */

static void stop(void *self)
{
    struct registry *registry = self;

    while (!TAILQ_EMPTY(&registry->all))
        destroy_registered(registry, TAILQ_FIRST(&registry->all));
    hub_unobserve(&registry->daemon->hub, &registry->observer);
    hotplug_stop(registry->hotplug);
    cJSON_Delete(registry->calibrations);
    cJSON_Delete(registry->calibrations_made);
    port_list_destroy(registry->port_list);
    locators_free(&registry->locators);

    port_jobs_finish(registry->daemon->loop);
    free(registry);
}

/* Calibrations and adapters come first, since a device gets its own as soon as it is made. A device from the
 * settings comes before a stored one, and so keeps its name. */
static bool load_devices(struct registry *registry, struct problem *problem)
{
    if (!registry_load_calibrations(registry, problem) || !registry_load_adapters(registry, problem))
        return false;
    reload(registry);
    return registry_load_devices(registry, problem);
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    struct registry *registry = NEW(struct registry);
    *self = registry;
    daemon->registry = registry;
    registry->daemon = daemon;
    TAILQ_INIT(&registry->all);

    settings_beside_database(&daemon->settings, "captures", registry->capture_dir);
    registry->locators = (struct locators){
        .loop = daemon->loop,
        .store = store_for_locator,
        .rename_port = rename_port,
        .data = registry,
    };
    locators_init(&registry->locators);
    registry->port_list = port_list_create(registry);
    registry->hotplug = hotplug_start(daemon->loop, on_plugged_in, registry);
    registry->connections = (struct connection_context){
        .loop = daemon->loop,
        .locators = &registry->locators,
        .capture_dir = registry->capture_dir,
        .congested = is_congested,
        .settled = on_settled,
        .data = registry,
    };

    registry->observer = (struct observer){.context = registry, .changed = on_changed};
    hub_observe(&daemon->hub, &registry->observer);
    registry_register_control(registry);
    registry_register_setup(registry);

    if (!load_devices(registry, problem)) {
        stop(registry);
        return false;
    }
    return true;
}

static void on_lasers_off(void *context, struct device *device, const struct problem *problem)
{
    struct registry *registry = context;
    assert(registry->lasers_stopping > 0);
    registry->lasers_stopping--;

    if (problem)
        log_warning("%s: %s", device->name, problem->message);
}

/* A clean shutdown stops the lasers first, and waits for the boards to say so. */
static bool finishing(void *self)
{
    struct registry *registry = self;
    bool is_first_call = !registry->stopping;

    /* At first every device is told, which also ends any resumption. Later, one whose lasers are still on is
     * told again, once no stop is under way. */
    struct device *device;
    TAILQ_FOREACH (device, &registry->daemon->hub.devices, entry) {
        bool needs_another_stop = device->lasers_on && registry->lasers_stopping == 0;
        if (is_first_call || needs_another_stop) {
            registry->lasers_stopping++;
            device_interrupt_lasers(device, "daemon_restart", "the daemon's shutdown", on_lasers_off,
                                    registry);
        }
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
