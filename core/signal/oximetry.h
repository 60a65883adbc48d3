/* The ratio of ratios of one beat. */
#pragma once

#include "core/signal/slope.h"

struct oximetry {
    float ratio;     /* NaN where a colour is dark or does not pulse */
    float agreement; /* the squared correlation of the two colours: 1 where only arterial blood moves */
};

/* Over the `period` points that end at position `end`. */
struct oximetry oximetry_measure(const struct trace *trace, int end, float period);
