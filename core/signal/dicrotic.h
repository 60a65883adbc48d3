/* Tells the dicrotic wave, the second rise within a heartbeat, from a weak beat. */
#pragma once

#include "core/signal/rises.h"

/* The strong rises must have been marked as beats. `points` is the length of the trace, and
 * `usual_period` is NaN while unknown. */
void dicrotic_mark(struct rises *rises, int points, float usual_period);
