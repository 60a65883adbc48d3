/* What the examinations of skin blood flow share. */
#pragma once

#include "model/exam/kind.h"

/* The names that a calibration or an import gives the flow, best first. It ends with NULL. */
extern const char *const flow_channels[];

/* clang-format off */
#define FLOW_INPUT \
    {.name = "flow", .label = "Flow", .channels = flow_channels, .is_needed = true, .is_drawn = true}
#define FLOW_LIGHT_INPUT {.name = "light", .label = "Light", .channels = CHOICES("flow/dc_v")}
/* clang-format on */

/* These light the laser, so the step before theirs waits for a button with this text. */
extern const struct control_value flow_start_controls[];
extern const char flow_start_label[];
