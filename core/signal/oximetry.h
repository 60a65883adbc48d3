/* The ratio of ratios, and how far movement may have falsified it. */
#pragma once

#include "core/signal/rhythm.h"

/* The relative changes of both colours, aligned in time. */
struct light_slopes {
    struct slope infrared, red;
};

struct oximetry {
    float ratio; /* NaN where a colour is dark or does not pulse */
    float error; /* of the ratio, if all that the colours do not share is due to movement */
};

/* Takes both colours' slopes from the trace, and aligns them. */
void oximetry_align(struct light_slopes *light, const struct trace *trace);

/* Does the same, and smooths them as far as the rhythm allows. */
void oximetry_prepare(struct light_slopes *light, const struct trace *trace, const struct rhythm *rhythm);

/* Over the `length` points that end at position `end`. */
struct oximetry oximetry_measure(const struct light_slopes *light, float end, float length);
