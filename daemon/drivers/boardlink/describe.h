/* Turns what a Boardlink board says about itself into the daemon's streams, controls and status. */
#pragma once

#include "daemon/devices/driver.h"
#include "protocol/boardlink_host.h"

/* A copy of the controls that can be set, which stays valid while the board is away. */
struct boardlink_fields {
    struct field table[BOARDLINK_MAX_CONTROLS + 1];
    struct boardlink_field_text {
        char name[STREAM_NAME_SIZE], unit[STREAM_UNIT_SIZE], group[STREAM_NAME_SIZE];
        char label[BOARDLINK_LABEL_SIZE], choice_names[BOARDLINK_LABEL_SIZE];
        const char *choices[BOARDLINK_MAX_CHOICES + 1];
    } texts[BOARDLINK_MAX_CONTROLS];
};

void boardlink_declare_controls(struct device *device, const struct boardlink_description *description,
                                struct boardlink_fields *fields);
/* Returns whether it has a pulse wave. */
bool boardlink_declare_stream(struct device *device, const struct boardlink_stream *stream);
void boardlink_publish_state(struct device *device, const struct boardlink_host *host);

/* The request has passed the checks of the declared controls. */
void boardlink_command_from_request(const struct boardlink_description *description, const cJSON *request,
                                    struct boardlink_command *command);
