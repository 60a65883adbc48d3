/* Measures one beat in the trace itself: its systolic peak, its height, and whether the sensor could see it.
 */
#pragma once

#include "core/signal/upstrokes.h"

struct beat_shape {
    float peak;      /* position */
    float amplitude; /* from foot to peak */
    bool buried;     /* too small beside the hum, the hiss or the rounding of the input */
    bool shoulder;   /* the wave does not fall after it */
};

/* `sign` is 1 for a wave that rises with each beat, -1 for one that falls. */
struct beat_shape beat_shape_measure(const struct trace *trace, float sign, const struct upstroke *upstroke,
                                     float period);
