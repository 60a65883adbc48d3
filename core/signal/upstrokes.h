/* Tells which rises of a wave are the upstrokes of beats. It remembers nothing between calls, and beats of
 * one size always overrule the usual rate, so no artefact can leave it locked to double or half of it. */
#pragma once

#include "core/signal/rises.h"

/* Leaves only the beats in the list. `usual_period` is NaN while unknown. */
void upstrokes_find(struct upstrokes *found, const struct slope *slope, float usual_period);
