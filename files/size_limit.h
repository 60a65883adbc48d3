/* Keeps the file that an export or a report writes out of the reserve for recording. The kernel enforces the
 * limit, so it holds for a format's library too, however much that writes at once. */
#pragma once

#include <stdbool.h>

void size_limit_start(void);
/* Moves the limit to what is free now. Does nothing unless it was started. */
void size_limit_renew(void);
/* Whether a write was refused for the reserve. */
bool size_limit_was_met(void);
