#include "formats/report/axis.h"

#include <math.h>
#include <stddef.h>

/* 1, 2 or 5 times a power of ten. */
static double round_step(double least)
{
    double power = pow(10, floor(log10(least))), digit = least / power;
    return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

/* Up to the next tick, unless it is only just past the last. */
static double widen(double high, double step)
{
    return high - floor(high / step) * step < 0.2 * step ? high : ceil(high / step) * step;
}

struct axis axis_for_values(double low, double high, int ticks, double start, double end)
{
    double size = fmax(fabs(low), fabs(high));
    if (high - low <= size * 1e-4) {
        double room = size > 0 ? size / 100 : 1;
        low -= room;
        high += room;
    }
    double step = round_step((high - low) / ticks);
    return (struct axis){
        .low = -widen(-low, step),
        .high = widen(high, step),
        .start = start,
        .end = end,
        .step = step,
    };
}

struct axis axis_for_time(double low, double high, int ticks, double start, double end)
{
    static const double steps[] = {1,   2,   5,    10,   15,   30,    60,    120,  300,
                                   600, 900, 1800, 3600, 7200, 10800, 21600, 43200};
    double least = (high - low) / ticks;
    struct axis axis = {
        .low = low,
        .high = high,
        .start = start,
        .end = end,
        .step = least < 0.5 ? round_step(least) : 86400 * ceil(least / 86400),
    };
    for (size_t i = sizeof steps / sizeof *steps; least >= 0.5 && i-- > 0 && steps[i] >= least;)
        axis.step = steps[i];
    return axis;
}

double axis_place(const struct axis *axis, double value)
{
    double share = (value - axis->low) / (axis->high - axis->low);
    return axis->start + fmin(fmax(share, 0), 1) * (axis->end - axis->start);
}
