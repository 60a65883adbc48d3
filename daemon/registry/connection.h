/* Keeps one device's port open: opens it, feeds the device, ticks it, and retries with back-off. */
#pragma once

#include <uv.h>

#include "daemon/devices/device.h"

struct connection;

/* What all connections share. */
struct connection_context {
    uv_loop_t *loop;
    struct usb_bus *usb;
    const char *capture_dir;
    /* Whether those downstream are falling behind. Only a board that is told to run faster than real
     * time is held back for that. May be NULL. */
    bool (*congested)(void *data);
    void *data;
};

/* Opens `device->port_name` once the loop runs. */
struct connection *connection_start(const struct connection_context *context, struct device *device);
/* Something was plugged in: a port that is waited for is tried now. */
void connection_retry(struct connection *connection);
/* Lets go of the port and of the device, at once. */
void connection_stop(struct connection *connection);
