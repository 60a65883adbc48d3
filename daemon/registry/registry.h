/* The devices that the daemon runs, each with its connection: those from flags and the settings file, and
 * those that were added through the API, which the database keeps, as it does every calibration. */
#pragma once

#include "daemon/devices/device.h"
#include "daemon/part/part.h"
#include "daemon/registry/connection.h"

enum { REGISTRY_MAX_DEVICES = 256 };

/* A `device.add` or `device.update` that is answered once the device's port has been tried. */
struct setup_call {
    struct rpc_call *call;
    STAILQ_ENTRY(setup_call) entry;
};

struct registered {
    cJSON *spec; /* {name, driver, port, settings, origin} */
    struct device *device;
    struct connection *connection;
    const char *logged_state; /* "connected" or a problem's reason, so that retries do not repeat it */
    STAILQ_HEAD(, setup_call) setup_calls;
    TAILQ_ENTRY(registered) entry;
};

struct registry {
    struct daemon *daemon;
    TAILQ_HEAD(, registered) all;
    size_t count;
    struct connection_context connections;
    struct locators locators;
    struct port_list *port_list;
    struct hotplug *hotplug;
    char capture_dir[PATH_MAX];
    struct observer observer;
    cJSON *calibrations;      /* as stored, by "DRIVER/NAME": a new driver must not inherit one */
    cJSON *calibrations_made; /* when and by whom, under the same keys */
    bool stopping;            /* the daemon's shutdown has begun */
    unsigned lasers_stopping; /* the stops that the shutdown waits for */
};

extern const struct part registry_part;

struct registered *registry_find(struct registry *registry, const char *name);
/* The spec has passed device_spec_check(). Both take it, whether they succeed or not. */
bool registry_add(struct registry *registry, cJSON *spec, struct problem *problem);
/* Changes `present`, which may be freed by that, or adds a device for NULL. */
bool registry_put(struct registry *registry, struct registered *present, cJSON *spec,
                  struct problem *problem);
/* Refuses a device that is being recorded. */
bool registry_remove(struct registry *registry, struct registered *registered, struct problem *problem);

/* saved.c. Reading blocks, so it is for start-up. */
bool registry_load_calibrations(struct registry *registry, struct problem *problem);
bool registry_load_adapters(struct registry *registry, struct problem *problem);
bool registry_load_devices(struct registry *registry, struct problem *problem);
/* Stores a spec that has changed with no call's asking. */
void registry_record_spec(struct registry *registry, const char *name, const cJSON *spec);
/* Stores a spec, or forgets it for NULL; then answers the call with `reply`, which it takes. */
void registry_save_spec(struct registry *registry, const char *name, const cJSON *spec, struct rpc_call *call,
                        cJSON *reply);
/* The same for another kind of a device's settings. `kind` is static. */
void registry_save(struct registry *registry, const char *kind, const char *name, const cJSON *value,
                   struct rpc_call *call, cJSON *reply);
/* Stores what no call waits for, and tries again while the disk fails. */
void registry_record(struct registry *registry, const char *kind, const char *name, const cJSON *value);
/* Gives a new device its stored calibration, and stores one that has changed. */
void registry_sync_calibration(struct registry *registry, struct device *device);
/* Answers the call once everything stored so far is on the disk. */
void registry_reply_when_saved(struct registry *registry, struct rpc_call *call, cJSON *reply);

/* control_methods.c and setup_methods.c */
void registry_register_control(struct registry *registry);
void registry_register_setup(struct registry *registry);
/* Stores the device's spec, and then answers the calls that waited for its port. */
void registry_answer_setup_calls(struct registry *registry, struct registered *registered);
