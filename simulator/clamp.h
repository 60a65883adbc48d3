/* Limits a value to a range, as a converter's rails or a share between 0 and 1 do. */
#pragma once

#include <math.h>

/* NaN becomes `low`. */
static inline double clamp(double value, double low, double high)
{
    return fmin(fmax(value, low), high);
}
