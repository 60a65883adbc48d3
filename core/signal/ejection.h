/* Tells a slow pulse from breathing, by the shape of its rises. */
#pragma once

#include "core/signal/rhythm.h"

/* Whether the recent beats of a rhythm are slow enough to be breaths, and lack the steep rise and slower fall
 * of a heart's ejection. They were found in `filtered`. `usual_period` is NaN while unknown. */
bool ejection_is_missing(const struct rhythm *rhythm, const struct slope *filtered, float usual_period,
                         bool two_colours);
