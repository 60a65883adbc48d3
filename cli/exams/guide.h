/* Guides the user through a running examination in a terminal: shows each step, and reads the answers. */
#pragma once

#include "cli/command.h"

/* Follows a running examination to its end, and takes `exam`. The client must be listening already. */
int exam_guide(struct invocation *invocation, cJSON *exam);
