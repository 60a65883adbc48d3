/* Keeps one device's port open: opens it, feeds the device, ticks it, and retries with back-off. */
#pragma once

#include <uv.h>

#include "daemon/devices/device.h"
#include "daemon/registry/locator.h"

struct connection;

/* What all connections share. */
struct connection_context {
    uv_loop_t *loop;
    struct locators *locators;
    const char *capture_dir;
    /* Whether those downstream are falling behind. Only a board that is told to run faster than real
     * time is held back for that. */
    bool (*congested)(void *data);
    /* The connection is no longer pending. */
    void (*settled)(void *data, struct device *device);
    void *data;
};

/* Opens `device->port_name` once the loop runs. */
struct connection *connection_start(const struct connection_context *context, struct device *device);
/* Something was plugged in. It may be the port that is waited for, or a twin of the one that is open. */
void connection_note_arrival(struct connection *connection);
/* A user has named the port, which is not open: the name is taken for what it means now. */
void connection_choose_anew(struct connection *connection);
/* Lets go of the device at once, and of the port as soon as that allows. */
void connection_stop(struct connection *connection);

bool connection_is_open(const struct connection *connection);
/* True until the first attempt at a port has ended, or has lasted a second. */
bool connection_is_pending(const struct connection *connection);
/* Whether the device is bound to a USB adapter, which need not be plugged in. */
bool connection_has_adapter(const struct connection *connection);
/* Whether the path leads to the adapter's terminal that is open. */
bool connection_has_adapter_at(const struct connection *connection, const char *path);
