/* Stand-in samples for a port that has no converters. They are made with integers alone, so that every
 * processor gets the very same ones and its results can be compared with the host's. */
#pragma once

#include "firmware/ldf/hal.h"

/* Fills the block that `block->index` names: a finger with a pulse of 73.2 bpm, under this laser with its
 * DAC at this code. */
void test_signal_fill(struct ldf_block *block, enum ldf_laser laser, uint16_t dac_code);
