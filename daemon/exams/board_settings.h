/* What an examination changes on a board, and how that is undone. Undoing never lights a laser. */
#pragma once

#include "daemon/devices/device.h"
#include "daemon/exams/run.h"

/* Sends a step's control, having noted in the course the settings that it replaces. */
void board_set(struct run *run, const char *control, control_done done);
/* Stops the lasers, unless the examination ran to its end and found them as it needed them; then restores. */
void board_restore(struct run *run);
/* Restores the course's settings now, or when the device is next connected. */
void board_owe(struct exams *exams, const struct exam *exam);
void board_pay(struct exams *exams, struct device *device);
/* In the demo, makes the simulated body follow. `line` may be NULL. */
void board_move_body(struct run *run, const char *line);
