/* Tells the dicrotic wave, the second rise within a heartbeat, from a beat. */
#pragma once

#include "core/signal/rises.h"

/* Judges the lesser rises that follow nearly every beat: marks dicrotic waves as no beats, and the premature
 * beats of bigeminy as beats. The strong rises must have been marked as beats. `usual_period` is NaN while
 * unknown. */
void dicrotic_mark(struct rises *rises, const struct slope *slope, float usual_period);
