/* The ratio of ratios, and how far movement may have falsified it. */
#pragma once

#include "core/signal/slope.h"

/* The relative changes of both colours. */
struct light_slopes {
    struct slope infrared, red;
};

struct oximetry {
    float ratio; /* NaN where a colour is dark or does not pulse */
    float doubt; /* the ratio's error, if all that the colours do not share is due to movement */
};

/* Smoothed as far as a pulse of this period, found at this detail, allows. */
void oximetry_prepare(struct light_slopes *light, const struct trace *trace, enum slope_detail detail,
                      float period);

/* Over the `length` points that end at position `end`. */
struct oximetry oximetry_measure(const struct light_slopes *light, float end, float length);
