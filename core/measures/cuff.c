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

/* Losing this share of the top pressure in a second is an open valve, if the pressure is down to half within
 * the time below. They are choices: far above a leak or a deflation of 2 to 3 mmHg/s, and further down than a
 * pump's overshoot falls back. */
static const double RELEASE_SHARE_PER_S = 0.25;
static const double RELEASE_HALVING_S = 3;

/* The moving means start this much early, which is more than half of their window. */
static const double LEAD_IN_S = 1;

static double find_release(const struct tracing *cuff, const struct inflation *inflation)
{
    struct moving_mean present = moving_mean_from(cuff, inflation->last_high - LEAD_IN_S);
    struct moving_mean ahead = present;
    for (size_t i = tracing_index(cuff, inflation->last_high); i < cuff->count; i++) {
        double t = cuff->t[i];
        if (t >= inflation->end)
            break;

        double pressure = moving_mean_around(&present, t, SMOOTHING_S);
        double next_pressure = moving_mean_around(&ahead, t + SMOOTHING_S, SMOOTHING_S);
        bool is_steep = (pressure - next_pressure) / SMOOTHING_S > RELEASE_SHARE_PER_S * inflation->top_mmhg;
        if (is_steep && !(tracing_around(cuff, t + RELEASE_HALVING_S, SMOOTHING_S) > pressure / 2))
            return t;
    }
    return inflation->end;
}

/* The span around `t` in which the cuff is not empty. It reaches that end of the tracing where the cuff never
 * is, since fmax() and fmin() pass over a time that was not found. */
static struct inflation span_around(const struct tracing *cuff, double t)
{
    double begin = tracing_start(cuff);
    double end = tracing_end(cuff);
    return (struct inflation){
        .start = fmax(tracing_last(cuff, begin, t, SMOOTHING_S, SIDE_BELOW, EMPTY_MMHG), begin),
        .end = fmin(tracing_first(cuff, t, end, SMOOTHING_S, SIDE_BELOW, EMPTY_MMHG), end),
    };
}

bool cuff_find_inflation(const struct tracing *cuff, double near, struct inflation *inflation)
{
    struct inflation searched = span_around(cuff, near);
    struct extreme top = tracing_extreme(cuff, searched.start, searched.end, SMOOTHING_S, SIDE_ABOVE);
    if (!(top.value >= INFLATED_MMHG))
        top = tracing_extreme(cuff, tracing_start(cuff), tracing_end(cuff), SMOOTHING_S, SIDE_ABOVE);
    if (!(top.value >= INFLATED_MMHG))
        return false;

    double near_top = NEAR_TOP_SHARE * top.value;
    *inflation = span_around(cuff, top.t);
    inflation->top_mmhg = top.value;
    inflation->reached =
        tracing_first(cuff, inflation->start, inflation->end, SMOOTHING_S, SIDE_ABOVE, near_top);
    inflation->last_high = tracing_last(cuff, top.t, inflation->end, SMOOTHING_S, SIDE_ABOVE, near_top);
    inflation->release = find_release(cuff, inflation);
    return true;
}

/* A cuff is held while it keeps this share of the median of its first seconds. Both are choices. */
static const double MIN_HELD_SHARE = 0.8;
static const double EARLY_S = 3;

/* A change of pressure under this is lost in the pulse that the cuff picks up, and in the cooling of its air.
 * It is a choice. */
static const double LEVEL_MMHG = 2;

/* An open valve takes less than this to let a fifth of the pressure out. It is a choice. */
static const double MAX_QUICK_END_S = 1.5;

/* Where a level pressure turns to fall: its greatest height above the chord from the hold's beginning to
 * `to`. NaN where it has no such corner, as it has none under a steady leak. */
static double find_corner(const struct tracing *cuff, const struct cuff_hold *hold, double to)
{
    double final_mmhg = fmin(hold->mmhg, tracing_around(cuff, to, SMOOTHING_S));
    double chord_slope = (final_mmhg - hold->mmhg) / (to - hold->from);
    struct tracing span = tracing_slice(cuff, fmin(hold->from + EARLY_S, (hold->from + to) / 2), to);
    struct moving_mean mean = moving_mean_from(cuff, hold->from - LEAD_IN_S);

    double greatest = LEVEL_MMHG;
    double corner = NAN;
    for (size_t i = 0; i < span.count; i++) {
        double pressure = moving_mean_around(&mean, span.t[i], SMOOTHING_S);
        if (pressure > hold->mmhg)
            pressure = hold->mmhg; /* a jolt is no corner */

        double height = pressure - (hold->mmhg + chord_slope * (span.t[i] - hold->from));
        if (height > greatest) {
            greatest = height;
            corner = span.t[i];
        }
    }
    return corner;
}

/* A step of a release is at least this large, and the pressure stays down after it. It is a choice. */
static const double MIN_STEP_MMHG = 3;

/* The chord favours the later steps of a release, so the first is sought by itself. NaN if there is none. */
static double find_first_step(const struct tracing *cuff, const struct cuff_hold *hold, double to)
{
    struct tracing span = tracing_slice(cuff, hold->from + EARLY_S, to);
    struct moving_mean before = moving_mean_from(cuff, hold->from);
    struct moving_mean next = before;
    struct moving_mean later = before;
    double lowest_mmhg = hold->mmhg;

    for (size_t i = 0; i < span.count; i++) {
        double t = span.t[i];
        /* From the lowest level so far, so that the end of a jolt is no step. */
        lowest_mmhg = fmin(lowest_mmhg, moving_mean_over(&before, t - 1, t));
        double stepped_mmhg = lowest_mmhg - MIN_STEP_MMHG;

        if (moving_mean_over(&next, t, t + SMOOTHING_S) < stepped_mmhg &&
            moving_mean_over(&later, t, t + EARLY_S) < stepped_mmhg)
            return t;
    }
    return NAN;
}

/* When the pressure first comes near its usual level. Its top may be an overshoot, or a later jolt. */
static double find_hold_start(const struct tracing *cuff, const struct inflation *inflation)
{
    double first =
        tracing_first(cuff, inflation->start, inflation->end, SMOOTHING_S, SIDE_ABOVE, INFLATED_MMHG);
    double last = tracing_last(cuff, first, inflation->end, SMOOTHING_S, SIDE_ABOVE, INFLATED_MMHG);
    double near_usual = NEAR_TOP_SHARE * tracing_median(cuff, first, last);
    double reached =
        tracing_first(cuff, inflation->start, inflation->end, SMOOTHING_S, SIDE_ABOVE, near_usual);
    return fmin(reached, inflation->reached);
}

struct cuff_hold cuff_find_hold(const struct tracing *cuff, const struct inflation *inflation)
{
    struct cuff_hold hold = {.from = find_hold_start(cuff, inflation), .to = inflation->end};
    hold.mmhg = tracing_median(cuff, hold.from, fmin(hold.from + EARLY_S, inflation->release));

    double last_held =
        tracing_last(cuff, hold.from, inflation->end, SMOOTHING_S, SIDE_ABOVE, MIN_HELD_SHARE * hold.mmhg);
    double corner = fmin(find_corner(cuff, &hold, last_held), find_first_step(cuff, &hold, last_held));
    bool outlasts_recording = !(last_held < tracing_end(cuff) - SMOOTHING_S);
    if (isnan(corner) && outlasts_recording)
        return hold;

    hold.sags = isnan(corner);
    hold.to = hold.sags ? last_held : corner;
    hold.ends_slowly = hold.sags || last_held - corner > MAX_QUICK_END_S;
    return hold;
}

/* A sound cuff loses less than this, even in its first seconds. It is a choice. */
static const double MAX_LOSS_MMHG_PER_S = 0.5;

bool cuff_leaked(const struct tracing *cuff, const struct cuff_hold *hold, double from, double to)
{
    struct fit fit = tracing_fit(cuff, from, to);
    bool is_falling = -fit.slope > MAX_LOSS_MMHG_PER_S && -fit.slope * (to - from) > LEVEL_MMHG;
    return is_falling || fit_at(&fit, to) < MIN_HELD_SHARE * hold->mmhg - LEVEL_MMHG;
}
