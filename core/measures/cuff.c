#include "core/measures/cuff.h"

#include <math.h>

static const double SMOOTHING_S = 0.3;
static const double INFLATED_MMHG = 50, EMPTY_MMHG = 10;
static const double NEAR_TOP = 0.95, LEAST_HELD = 0.8;
static const double DUMP_PER_S =
    0.25; /* of the top pressure: an open valve, and neither a leak nor a bleed */

static double find_release(const struct tracing *cuff, const struct inflation *inflation)
{
    struct sweep now = sweep_from(cuff, inflation->last_high - 1), soon = now;
    for (size_t i = tracing_index(cuff, inflation->last_high); i < cuff->count; i++) {
        double t = cuff->t[i], pressure = sweep_around(&now, t, SMOOTHING_S);
        double fall_per_s = (pressure - sweep_around(&soon, t + SMOOTHING_S, SMOOTHING_S)) / SMOOTHING_S;
        if (pressure < EMPTY_MMHG || fall_per_s > DUMP_PER_S * inflation->top_mmhg)
            return t;
    }
    return tracing_end(cuff);
}

bool cuff_find_inflation(const struct tracing *cuff, struct inflation *inflation)
{
    double begin = tracing_start(cuff), end = tracing_end(cuff);
    struct extreme top = tracing_extreme(cuff, begin, end, SMOOTHING_S, SIDE_ABOVE);
    if (!(top.value >= INFLATED_MMHG))
        return false;
    double emptied = fmin(tracing_first(cuff, top.t, end, SMOOTHING_S, SIDE_BELOW, EMPTY_MMHG), end);
    double near_top = NEAR_TOP * top.value;
    inflation->top_mmhg = top.value;
    inflation->start = fmax(tracing_last(cuff, begin, top.t, SMOOTHING_S, SIDE_BELOW, EMPTY_MMHG), begin);
    inflation->reached = tracing_first(cuff, inflation->start, end, SMOOTHING_S, SIDE_ABOVE, near_top);
    inflation->last_high = tracing_last(cuff, top.t, emptied, SMOOTHING_S, SIDE_ABOVE, near_top);
    inflation->release = find_release(cuff, inflation);
    return true;
}

bool cuff_leaked(const struct tracing *cuff, const struct inflation *inflation)
{
    /* Not against the top itself, which may be the overshoot of a rapid inflator. */
    double early =
        tracing_quantile(cuff, inflation->reached, fmin(inflation->reached + 3, inflation->release), 0.5);
    double late = tracing_mean(cuff, inflation->release - 1, inflation->release);
    return late < LEAST_HELD * early;
}
