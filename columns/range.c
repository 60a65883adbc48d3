#include "columns/range.h"

#include <math.h>

/* Beyond this, a float32 no longer holds every whole number. */
static const double LARGEST_EXACT_FLOAT = 0x1p24;
/* A signal that spans fewer of a float32's steps than this has visibly lost its shape. */
enum { FEWEST_FLOAT_STEPS = 100 };

struct value_range value_range_empty(void)
{
    return (struct value_range){.lowest = INFINITY, .highest = -INFINITY};
}

void value_range_add(struct value_range *range, double value)
{
    if (value < range->lowest)
        range->lowest = value;
    if (value > range->highest)
        range->highest = value;
    if (!range->has_fractions && value > floor(value))
        range->has_fractions = true;
}

static bool fits_u32(const struct value_range *range)
{
    return !range->has_fractions && range->lowest >= 0 && range->highest <= UINT32_MAX;
}

enum channel_type value_range_type(const struct value_range *range)
{
    return fits_u32(range) && range->highest > LARGEST_EXACT_FLOAT ? CHANNEL_U32 : CHANNEL_F32;
}

bool value_range_is_blurred(const struct value_range *range)
{
    double float_step = fmax(fabs(range->lowest), fabs(range->highest)) / LARGEST_EXACT_FLOAT;
    double span = range->highest - range->lowest;
    return !fits_u32(range) && span > 0 && span < FEWEST_FLOAT_STEPS * float_step;
}
