/* The plethysmograph apart from its link: two channels and the cuff, and what a host or the front
 * panel can ask of them. */
#pragma once

#include "firmware/plethysmograph/bridge.h"
#include "firmware/plethysmograph/cuff.h"

struct pleth_instrument {
    float values[PLETH_CONTROLS];
    struct pleth_channel channels[PLETH_CHANNELS];
    struct pleth_cuff cuff;
    struct bridge_procedure procedure;
    bool balance_due[PLETH_CHANNELS]; /* a gauge was plugged in, or the panel's button pressed */

    struct boardlink_change actions[PLETH_CONTROLS]; /* what is left of the command, last first */
    uint8_t action_count;
    bool procedure_is_action;            /* the command began it, so its outcome is the command's */
    const struct pleth_refusal *failure; /* of the last command, once the instrument is no longer busy */
};

void pleth_instrument_init(struct pleth_instrument *instrument);
bool pleth_instrument_busy(const struct pleth_instrument *instrument);

/* Call these two only while it is not busy. A command's settings are made together or not at all. Its
 * actions follow, balancing before calibrating, and the first that fails ends it. */
void pleth_instrument_command(struct pleth_instrument *instrument, const struct boardlink_command *command);
void pleth_instrument_panel(struct pleth_instrument *instrument, struct pleth_panel_event event);

/* A number that differs whenever the stream's channels do. */
unsigned pleth_instrument_layout(const struct pleth_instrument *instrument);
void pleth_instrument_describe(const struct pleth_instrument *instrument, struct boardlink_stream *stream);

/* Fills the row as the stream is described afterwards. */
void pleth_instrument_measure(struct pleth_instrument *instrument, const struct pleth_conversion *conversion,
                              float *row);
