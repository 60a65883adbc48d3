/* Turns what a Boardlink board says about itself into the daemon's streams, controls and status. */
#pragma once

#include "daemon/devices/driver.h"
#include "protocol/boardlink_host.h"

void boardlink_declare_controls(struct device *device, const struct boardlink_description *description);
/* Returns whether it has a pulse wave. */
bool boardlink_declare_stream(struct device *device, const struct boardlink_stream *stream);
void boardlink_publish_state(struct device *device, const struct boardlink_host *host);

/* The request has passed the checks of the declared controls. */
void boardlink_command_from_request(const struct boardlink_description *description, const cJSON *request,
                                    struct boardlink_command *command);
