/* Tells which rises of a wave are the upstrokes of beats. It remembers nothing between calls, and beats of
 * one size always overrule the usual rate, so no artefact can leave it locked to double or half of it. */
#pragma once

#include "core/signal/rises.h"

/* Lists the beats of a filtered slope, and their period. `usual_period` is NaN while unknown. */
void upstrokes_find(struct rises *beats, const struct slope *slope, float usual_period);
