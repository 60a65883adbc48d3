/* Finds the adapter that one device's port name means, off the loop, and keeps the device's binding to it
 * across restarts. The rules are in ports/identity.h. */
#pragma once

#include <uv.h>

#include "daemon/devices/device.h"
#include "daemon/ports/identity.h"

/* What all locators share. */
struct locators {
    uv_loop_t *loop;
    struct identities identities;
    cJSON *bindings; /* as stored, by the device's name */
    /* Stores a value under one of the kinds below, or forgets it for NULL. */
    void (*store)(void *data, const char *kind, const char *name, const cJSON *value);
    /* The device's port has got a name that survives replugging. */
    void (*rename_port)(void *data, const char *device, const char *port);
    void *data;
};

extern const char SAVED_BINDING[];
extern const char SAVED_SHARED_SERIAL[];

/* Sets up all but the loop and the callbacks. */
void locators_init(struct locators *all);
void locators_free(struct locators *all);
/* For a device that is removed for good. */
void locators_forget(struct locators *all, const char *device);

struct locator;

/* `problem` is NULL if the port may be opened. `adapter` is then NULL for a terminal that is not on USB. */
typedef void locator_found(void *data, const struct adapter *adapter, const struct problem *problem);

/* Both texts must last as long as the locator. `port` changes through `rename_port`. */
struct locator *locator_create(struct locators *all, const char *device, const char *port,
                               locator_found *found, void *data);
void locator_destroy(struct locator *locator);
const struct claim *locator_claim(const struct locator *locator);

/* Calls `found` later, once. Follow a success with one of the next two. */
void locator_find(struct locator *locator);
/* Binds the device to the adapter. Returns true, with a device's name, if the two may have had their cables
 * exchanged: both were unplugged at the same time, and only their sockets tell them apart. */
bool locator_note_opened(struct locator *locator, char twin[DEVICE_NAME_SIZE]);
void locator_note_failed(struct locator *locator);

/* While the port is open: looks for a twin of an adapter that would otherwise be followed to another socket.
 */
void locator_look_for_twin(struct locator *locator);
/* A user has just named the port. The device's binding ends, and a name that may pass to another adapter is
 * exchanged for one that lasts. */
void locator_choose_anew(struct locator *locator);
