/* Measures one beat in the trace itself: its systolic peak, its height, and whether it stands out from the
 * sensor's noise. */
#pragma once

#include "core/signal/upstrokes.h"

struct beat_shape {
    float peak;       /* position */
    float amplitude;  /* from foot to peak */
    bool below_noise; /* too small beside the hum, the noise or the rounding of the input */
    bool plateau;     /* the wave does not fall after the peak */
    bool step;        /* it is level both before and after the rise */
};

/* `sign` is 1 for a wave that rises with each beat, -1 for one that falls. */
struct beat_shape beat_shape_measure(const struct trace *trace, float sign, const struct rise *upstroke,
                                     float period);
