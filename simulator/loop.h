/* Paces the machine against real time, and sleeps in between. */
#pragma once

#include "simulator/machine.h"

/* Speed, drift, and pulling the plug. */
extern const struct sim_key loop_keys[];

/* Makes SIGINT, SIGTERM and SIGHUP end loop_run() instead of the process. */
void loop_catch_signals(void);

/* Returns 0, or a negative errno if the terminal could not be plugged in again. */
int loop_run(struct terminal *terminal);
