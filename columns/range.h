/* The range of a column's values, and the type that a channel needs to hold them. */
#pragma once

#include <stdbool.h>

#include "protocol/stream.h"

struct value_range {
    double lowest, highest;
    bool has_fractions;
};

struct value_range value_range_empty(void);
/* A NaN changes nothing. */
void value_range_add(struct value_range *range, double value);

/* CHANNEL_U32 for whole numbers that a float32 would round, as counters and wide converters give. */
enum channel_type value_range_type(const struct value_range *range);
/* Whether that type blurs the changes within the range, since they ride on a large offset. */
bool value_range_is_blurred(const struct value_range *range);
