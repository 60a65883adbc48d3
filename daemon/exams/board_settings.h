/* What an examination changes on a board, and how that is undone. Undoing never lights a laser. */
#pragma once

#include "daemon/devices/device.h"
#include "daemon/exams/run.h"

/* Sends a step's controls, having noted in the course the settings that they replace. `done` gets the run. */
void send_step_controls(struct run *run, const struct exam_step *step, control_done done);

/* Stops the lasers, unless the examination ran to its end and found them as it needed them. Then restores
 * the settings: now, or when the board is connected again. */
void restore_board_settings(struct run *run);

/* Keeps a copy of the examination's former settings until its board is connected. */
void add_pending_restore(struct exams *exams, const struct exam *exam);
/* Restores what is pending for this device, if it is connected. */
void apply_pending_restore(struct exams *exams, struct device *device);
void free_pending_restores(struct exams *exams);
