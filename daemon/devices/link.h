/* A device's side of its port: what the port's owner tells it, and the link state that follows. */
#pragma once

#include "daemon/devices/device.h"

/* Each takes a device with a port of its own, never a base station's sensor. */

void link_opened(struct device *device, struct device_port port);
void link_received(struct device *device, const uint8_t *bytes, size_t size);
/* Every DRIVER_TICK_MS while the port is open, after reading what waits there. */
void link_tick(struct device *device);
/* The port has failed, or could not be opened. */
void link_closed(struct device *device, const struct problem *why);
/* The daemon lets go of a working port. */
void link_release(struct device *device);
