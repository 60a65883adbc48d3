/* The board's twelve states: which commands are accepted, and what the lasers and the converters do in
 * each. It knows nothing of the link. */
#pragma once

#include "firmware/ldf/lasers.h"
#include "firmware/ldf/measure.h"

struct instrument {
    struct ldf_state state; /* what a status reports */
    struct lasers lasers;
    struct measure measure;
    uint32_t filling_index; /* of the block that is being sampled */
    bool filling_disturbed; /* that block's light was changed midway */
};

void instrument_start(struct instrument *instrument);
void instrument_stop(struct instrument *instrument);

/* Carries the command out or refuses it, and notes which in state.accepted. */
void instrument_command(struct instrument *instrument, const struct ldf_state *command);

/* Follows the warm lines and takes a finished block. True if that gave a frame to send. */
bool instrument_poll(struct instrument *instrument, struct ldf_frame *frame);
