/* An examination in a terminal: its steps as they come, and its results. */
#pragma once

#include "cli/command.h"

/* Follows a running examination to its end, and takes `exam`. The client must be listening already. */
int exam_guide(struct invocation *invocation, cJSON *exam);

/* Prints it. Returns EXIT_FAILED for one that has ended invalid. */
int exam_print(const struct invocation *invocation, const cJSON *exam);
