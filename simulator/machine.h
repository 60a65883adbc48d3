/* The simulator's port of firmware/hal.h: runs one board's firmware, a millisecond at a time, against a
 * terminal. It reads no clock, so tests can run it on a simulated one. */
#pragma once

#include "simulator/board.h"
#include "simulator/terminal.h"

/* Restarts and faults of the line. */
extern const struct sim_key machine_keys[];

/* The keys must be set by now. */
void machine_start(const struct sim_board *board, struct terminal *terminal);

/* Tells the link's timers the real time, in ms since the start, and lets the firmware read its input. */
void machine_serve_link(uint64_t real_ms);

/* One millisecond of the body, the hardware and the firmware. */
void machine_step(void);

bool machine_idle(void);

/* One line of JSON. */
void machine_print_state(FILE *out);
