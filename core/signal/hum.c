#include "core/signal/hum.h"

#include <math.h>

static const float REACH = POINTS(0.6f);
static const float DRIFT_HZ = 0.2f; /* of the mains, and of the sampling clock against it */

/* The correlation of the stretch around a position with itself, `lag` points later. */
static float self_likeness(const struct slope *slope, float at, float lag)
{
    float start = at - lag - REACH;
    return slope_likeness(slope, start, start + lag, lag + 2 * REACH);
}

/* Above 8 Hz, which no heart reaches, only every second or third rise is listed. */
static bool is_too_fast(const struct slope *slope, float at, float period)
{
    return period < POINTS(0.45f) && self_likeness(slope, at, 1) < 0.06f;
}

static bool is_folded_mains(float tone_hz, float rate_hz)
{
    for (int mains_hz = 50; mains_hz <= 60; mains_hz += 10) {
        float rest_hz = fmodf((float)mains_hz, rate_hz);
        if (fabsf(tone_hz - fminf(rest_hz, rate_hz - rest_hz)) < DRIFT_HZ + 0.04f * tone_hz)
            return true;
    }
    return false;
}

/* A pulse rises faster than it falls; only a sine is its own mirror image after half a period. */
static bool is_sine(const struct slope *slope, float at, float period)
{
    return self_likeness(slope, at, period / 2) < -0.92f * self_likeness(slope, at, period);
}

bool hum_explains(const struct trace *trace, const struct slope *slope, float at, float period)
{
    float rate_hz = POINTS(1) / trace->sample_points, tone_hz = POINTS(1) / period;
    bool shape_is_kept = rate_hz > 3.5f * tone_hz; /* else every pulse is a sine */
    return is_too_fast(slope, at, period) ||
           (!trace->has_red && shape_is_kept && is_folded_mains(tone_hz, rate_hz) &&
            is_sine(slope, at, period));
}

bool hum_residue(const struct slope *unsmoothed, float strength)
{
    float sum = 0;
    int terms = 0;
    for (; terms < unsmoothed->count && terms < POINTS(2); terms++)
        sum += fabsf(unsmoothed->values[unsmoothed->count - 1 - terms]);
    return strength * (float)terms < 0.02f * sum;
}
