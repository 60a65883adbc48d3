/* Any simulated board on a simulated clock, with the test at the other end of its line. */
#pragma once

#include "simulator/board.h"

/* `receive` gets whatever the board sends. The keys are set before it starts. */
void rig_start(const struct sim_board *board, const char *keys,
               void (*receive)(const uint8_t *bytes, size_t size));
void rig_set(const char *keys);
void rig_send(const uint8_t *bytes, size_t size);
void rig_run(unsigned ms);
