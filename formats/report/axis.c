#include "formats/report/axis.h"

#include <assert.h>
#include <math.h>
#include <stddef.h>

#include "base/memory.h"
#include "protocol/time_units.h"

/* These three are choices of appearance. */
/* A range that passes a tick by less than this share of a step is not widened to the next. */
static const double TOLERATED_OVERHANG = 0.2;
/* Values that differ by less than this share of their size count as constant. */
static const double CONSTANT_SHARE = 1e-4;
/* Shorter steps of time are decimal fractions of a second. */
static const double SHORTEST_CLOCK_STEP_S = 0.5;

/* The smallest number from `least` up that is 1, 2 or 5 times a power of ten. */
static double round_step(double least)
{
    double power = pow(10, floor(log10(least)));
    double digit = least / power;

    if (digit <= 1)
        return power;
    if (digit <= 2)
        return power * 2;
    if (digit <= 5)
        return power * 5;
    return power * 10;
}

static double widen_to_tick(double high, double step)
{
    double overhang = high - floor(high / step) * step;
    if (overhang < TOLERATED_OVERHANG * step)
        return high;
    return ceil(high / step) * step;
}

struct axis axis_for_values(double low, double high, int ticks, double start, double end)
{
    assert(ticks > 0);

    /* A constant is drawn in the middle, with one percent of room on either side. */
    double size = fmax(fabs(low), fabs(high));
    if (high - low <= size * CONSTANT_SHARE) {
        double room = size > 0 ? size / 100 : 1;
        low -= room;
        high += room;
    }

    double step = round_step((high - low) / ticks);
    return (struct axis){
        .low = -widen_to_tick(-low, step),
        .high = widen_to_tick(high, step),
        .start = start,
        .end = end,
        .step = step,
    };
}

/* The shortest step from `least_s` up that divides a minute, an hour or a day evenly, or whole days. */
static double clock_step(double least_s)
{
    static const double steps_s[] = {
        1,    2,    5,     10,    15,    30,   /* seconds */
        60,   120,  300,   600,   900,   1800, /* minutes */
        3600, 7200, 10800, 21600, 43200,       /* hours */
    };

    if (least_s < SHORTEST_CLOCK_STEP_S)
        return round_step(least_s);
    for (size_t i = 0; i < COUNT_OF(steps_s); i++) {
        if (steps_s[i] >= least_s)
            return steps_s[i];
    }
    return S_PER_DAY * ceil(least_s / S_PER_DAY);
}

struct axis axis_for_time(double low, double high, int ticks, double start, double end)
{
    assert(ticks > 0);

    return (struct axis){
        .low = low,
        .high = high,
        .start = start,
        .end = end,
        .step = clock_step((high - low) / ticks),
    };
}

double axis_place(const struct axis *axis, double value)
{
    double share = (value - axis->low) / (axis->high - axis->low);
    share = fmin(fmax(share, 0), 1);
    return axis->start + share * (axis->end - axis->start);
}

bool axis_overlaps(const struct axis *axis, double from, double to)
{
    return to > axis->low && from < axis->high;
}
