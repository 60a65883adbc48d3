/* Tries work in a child process first, for a library that can crash or spin on a damaged file. */
#pragma once

#include <stdbool.h>

/* Whether `work` returned within so many seconds of the processor's time. Nothing that it changes in memory
 * stays. The caller has one thread. */
bool trial_survives(void (*work)(void *context), void *context, int cpu_s);
