/* How a channel's values map onto the 16 bits of EDF. The range is that of the values, unless a few lie
 * so far off that the rest would be flattened: those are then clipped. */
#pragma once

#include "protocol/stream.h"

enum { EDF_SURVEY_VALUES = 4096 };

/* The extremes of a channel, and an even sample of its values. Zero it. */
struct edf_survey {
    double min, max;
    size_t count;
    size_t skip, stride; /* values to pass over before the next is kept: this time, and on average */
    float values[EDF_SURVEY_VALUES];
};

struct edf_scale {
    int exponent;        /* values are stored in 10^exponent of their unit, where the header needs that */
    double low, high;    /* in that unit, each exact in the header's eight characters */
    double gain, offset; /* digital = value * gain + offset */
    int16_t padding;     /* what stands for no value: zero if that is in range, else `low` */
    bool clips;
};

void edf_survey_add(struct edf_survey *survey, double value);
/* The survey has at least one value, and is used up. With `from_zero` the range takes in zero at any cost. */
struct edf_scale edf_scale_choose(struct edf_survey *survey, const struct channel *channel, bool may_clip,
                                  bool from_zero);
