/* Recognises mains hum that slow sampling has aliased to where the low-pass lets it through. */
#pragma once

#include "core/signal/slope.h"

/* Whether a ripple of this period, around this position of a filtered slope, is hum. */
bool hum_explains_ripple(const struct trace *trace, const struct slope *slope, float position, float period);

/* Whether rises of this strength are only what smoothing has left of a far larger tone. */
bool hum_explains_residue(const struct slope *unfiltered, float strength);
