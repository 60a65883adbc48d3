/* Turns blocks into frames. Which laser a block needs, and what it gives, follows from the mode and the
 * block's index alone, so a lost block never shifts the schedule. */
#pragma once

#include "core/signal/doppler.h"
#include "firmware/ldf/hal.h"

struct measure {
    struct doppler doppler;
    struct fft_complex memory[DOPPLER_MEMORY_LENGTH(LDF_BLOCK_LENGTH)];
    uint32_t ir_cycle; /* the cycle of four blocks that the infrared sum belongs to */
    float ir_sum_v;
    uint8_t ir_blocks;
};

void measure_init(struct measure *measure);

/* Forgets a half-finished light frame, such as that of an earlier run. */
void measure_clear_infrared(struct measure *measure);

/* The laser that must be lit while this block is sampled. */
enum ldf_laser measure_laser_for(const struct ldf_state *state, uint32_t block_index);

/* Takes a block that was lit by measure_laser_for(). True if it completes a frame. */
bool measure_block(struct measure *measure, const struct ldf_state *state, const struct ldf_block *block,
                   struct ldf_frame *frame);
