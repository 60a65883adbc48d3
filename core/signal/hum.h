/* Knows mains hum that slow sampling has folded down to where the low-pass lets it through. */
#pragma once

#include "core/signal/slope.h"

/* Whether a ripple of this period, around this position of a smoothed slope, is hum. */
bool hum_explains(const struct trace *trace, const struct slope *slope, float at, float period);

/* Whether rises of this strength are only what a far larger tone leaves behind in the smoothing. */
bool hum_residue(const struct slope *unsmoothed, float strength);
