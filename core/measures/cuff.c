#include "core/measures/cuff.h"

#include <math.h>

/* The pressure is read as a mean over this long, a choice that quiets noise and still shows a release. */
static const double SMOOTHING_S = 0.3;

/* Venous occlusion, which needs the least pressure of all examinations, asks for more than 50 mmHg. */
static const double INFLATED_MMHG = 50;

/* Under this the cuff is empty. It is a choice that leaves room for a sensor's offset. */
static const double EMPTY_MMHG = 10;

/* The pressure is near its top from this share of it. The value is a choice. */
static const double NEAR_TOP_SHARE = 0.95;

/* Losing this share of the top pressure in a second is an open valve. It is a choice, far above a leak or a
 * deflation of 2 to 3 mmHg/s. */
static const double RELEASE_SHARE_PER_S = 0.25;

/* A cuff has held if the mean of its last second is at least this share of the median of its first three. All
 * three are choices. */
static const double MIN_HELD_SHARE = 0.8;
static const double EARLY_S = 3;
static const double LATE_S = 1;

/* The moving means start this much early, which is more than half of their window. */
static const double LEAD_IN_S = 1;

static double find_release(const struct tracing *cuff, const struct inflation *inflation)
{
    struct moving_mean present = moving_mean_from(cuff, inflation->last_high - LEAD_IN_S);
    struct moving_mean ahead = present;
    for (size_t i = tracing_index(cuff, inflation->last_high); i < cuff->count; i++) {
        double t = cuff->t[i];
        double pressure = moving_mean_around(&present, t, SMOOTHING_S);
        double next_pressure = moving_mean_around(&ahead, t + SMOOTHING_S, SMOOTHING_S);
        double fall_per_s = (pressure - next_pressure) / SMOOTHING_S;
        if (pressure < EMPTY_MMHG || fall_per_s > RELEASE_SHARE_PER_S * inflation->top_mmhg)
            return t;
    }
    return tracing_end(cuff);
}

bool cuff_find_inflation(const struct tracing *cuff, struct inflation *inflation)
{
    double begin = tracing_start(cuff);
    double end = tracing_end(cuff);
    struct extreme top = tracing_extreme(cuff, begin, end, SMOOTHING_S, SIDE_ABOVE);
    if (!(top.value >= INFLATED_MMHG))
        return false;

    /* If the cuff is never empty on one side of its top, fmax() or fmin() gives that end of the tracing. */
    double last_empty = fmax(tracing_last(cuff, begin, top.t, SMOOTHING_S, SIDE_BELOW, EMPTY_MMHG), begin);
    double empty_again = fmin(tracing_first(cuff, top.t, end, SMOOTHING_S, SIDE_BELOW, EMPTY_MMHG), end);
    double near_top = NEAR_TOP_SHARE * top.value;

    inflation->top_mmhg = top.value;
    inflation->start = last_empty;
    inflation->reached = tracing_first(cuff, last_empty, end, SMOOTHING_S, SIDE_ABOVE, near_top);
    inflation->last_high = tracing_last(cuff, top.t, empty_again, SMOOTHING_S, SIDE_ABOVE, near_top);
    inflation->release = find_release(cuff, inflation);
    return true;
}

bool cuff_leaked(const struct tracing *cuff, const struct inflation *inflation)
{
    /* Not against the top itself, which may be the overshoot of a rapid inflator. */
    double early_end = fmin(inflation->reached + EARLY_S, inflation->release);
    double early = tracing_median(cuff, inflation->reached, early_end);
    double late = tracing_mean(cuff, inflation->release - LATE_S, inflation->release);
    return late < MIN_HELD_SHARE * early;
}
