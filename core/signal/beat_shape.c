#include "core/signal/beat_shape.h"

#include <math.h>

/* A late systolic crest may be higher than the first, so the peak is sought for a share of the period after
 * the upstroke. That is capped to stay clear of the dicrotic wave. Both are empirical. */
static const float PEAK_SEARCH_PERIODS = 0.35f;
static const float MAX_PEAK_SEARCH = POINTS(0.27f);

/* The rise was found in a filtered slope, so the trace's own crest may lie this many points after its top,
 * and the trough this many before its foot. Both are choices. */
enum { TOP_TOLERANCE = 2, FOOT_TOLERANCE = 1 };

/* Aliased hum looks like a very fast pulse, so the faster a beat, the further it must stand above the noise.
 * The factor is the square of the rate, and is 1 at this period, 150 bpm. The rule is empirical. */
static const float NOISE_REFERENCE_PERIOD = POINTS(0.4f);

/* For that rule a beat is also as fast as its rise suggests: a pulse's period is about this many of its rise
 * times. The value is empirical. */
static const float PERIOD_OVER_RISE_TIME = 3.5f;

/* A beat under this share of the wave's level may be the rounding of float. It is 17 times FLT_EPSILON, a
 * choice that leaves room for the filters' own errors. */
static const float ROUNDING_SHARE = 2e-6f;

/* This long after its peak a true beat has fallen by this share of its amplitude. Both are empirical. */
static const float FALL_TIME = POINTS(0.13f);
static const float MIN_FALL_SHARE = 0.1f;

/* The main wave, the right way up or inverted. */
struct wave {
    const float *points;
    int count;
    float sign;
};

/* Beyond its ends the wave stays level. */
static float height(const struct wave *wave, int position)
{
    if (position < 0)
        position = 0;
    else if (position >= wave->count)
        position = wave->count - 1;
    return wave->sign * wave->points[position];
}

/* The highest crest from `first` to `last`, or `otherwise` where a steep baseline leaves none. */
static int highest_crest(const struct wave *wave, int first, int last, int otherwise)
{
    int best = -1;
    for (int i = first; i <= last && i < wave->count; i++) {
        float here = height(wave, i);
        bool is_crest = here >= height(wave, i - 1) && here >= height(wave, i + 1);
        if (is_crest && (best < 0 || here > height(wave, best)))
            best = i;
    }
    return best < 0 ? otherwise : best;
}

static int find_crest(const struct wave *wave, const struct rise *upstroke, float period)
{
    int steep = (int)upstroke->position;
    int top = (int)(upstroke->top + 0.5f);
    int last = steep + (int)fminf(PEAK_SEARCH_PERIODS * period, MAX_PEAK_SEARCH);
    if (last < top + TOP_TOLERANCE)
        last = top + TOP_TOLERANCE;
    return highest_crest(wave, steep, last, top);
}

static int find_foot(const struct wave *wave, const struct rise *upstroke)
{
    const struct wave inverted = {.points = wave->points, .count = wave->count, .sign = -wave->sign};
    int first = upstroke->foot - FOOT_TOLERANCE;
    if (first < 0)
        first = 0;
    return highest_crest(&inverted, first, (int)upstroke->position, upstroke->foot);
}

/* The vertex of the parabola through a crest and its two neighbours. */
static float interpolate_peak(const struct wave *wave, int crest)
{
    float rise = height(wave, crest) - height(wave, crest - 1);
    float fall = height(wave, crest) - height(wave, crest + 1);
    if (rise > 0 && fall >= 0)
        return (float)crest + (rise - fall) / (rise + fall) / 2;
    return (float)crest;
}

static bool is_below_noise(const struct trace *trace, int crest, float period, float amplitude)
{
    float relative_rate = NOISE_REFERENCE_PERIOD / period;
    float noise = relative_rate * relative_rate * trace->noise[crest / TRACE_BLOCK];
    float rounding = ROUNDING_SHARE * fabsf(trace->channels[TRACE_MAIN].points[crest]);
    return amplitude <= noise || amplitude <= rounding;
}

/* Blood drains away after every beat, so a pulse is seldom level on both sides of its rise; a step of an
 * LED's current is. Level is within this share of the amplitude, over these points from the rise's steep
 * part, which lie clear of the low-pass's ringing. All are choices. */
static const float LEVEL_TOLERANCE = 0.05f;
enum { LEVEL_NEAR = 5, LEVEL_FAR = 7 };

/* A step keeps this share of its height, and is no broader than smoothing to 4 Hz makes it. */
static const float MIN_STEP_SHARE = 0.75f;
static const float MAX_STEP_WIDTH = POINTS(0.15f);

/* Some true pulses have a flat top too, but they then sink over 0.3 s or more. A step either stays, or makes
 * this share of its way down within 150 ms. */
static const float MIN_SUDDEN_SHARE = 0.8f;

static bool sinks_gradually(const struct wave *wave, int from, float period, float amplitude)
{
    float whole = 0;
    float sudden = 0;
    for (int i = from; i < from + (int)period; i++) {
        whole = fmaxf(whole, height(wave, from) - height(wave, i));
        sudden = fmaxf(sudden, height(wave, i) - height(wave, i + RISE_STRENGTH_POINTS));
    }
    return whole > (1 - MIN_STEP_SHARE) * amplitude && sudden < MIN_SUDDEN_SHARE * whole;
}

static bool is_step(const struct wave *wave, const struct rise *upstroke, float period, float amplitude)
{
    int steep = (int)upstroke->position;
    float before = height(wave, steep - LEVEL_NEAR);
    float after = height(wave, steep + LEVEL_NEAR);
    float drift_before = fabsf(height(wave, steep - LEVEL_FAR) - before);
    float drift_after = fabsf(height(wave, steep + LEVEL_FAR) - after);
    bool level = fmaxf(drift_before, drift_after) < LEVEL_TOLERANCE * amplitude;
    bool abrupt = upstroke->width < MAX_STEP_WIDTH && after - before > MIN_STEP_SHARE * amplitude;
    return level && abrupt && !sinks_gradually(wave, steep + LEVEL_NEAR, period, amplitude);
}

struct beat_shape beat_shape_measure(const struct trace *trace, float sign, const struct rise *upstroke,
                                     float period)
{
    const struct wave wave = {
        .points = trace->channels[TRACE_MAIN].points,
        .count = trace->count,
        .sign = sign,
    };
    int crest = find_crest(&wave, upstroke, period);
    int foot = find_foot(&wave, upstroke);
    float amplitude = height(&wave, crest) - height(&wave, foot);

    float own_period = PERIOD_OVER_RISE_TIME * (upstroke->top - (float)upstroke->foot);
    float height_after = height(&wave, crest + (int)FALL_TIME);
    return (struct beat_shape){
        .peak = interpolate_peak(&wave, crest),
        .amplitude = amplitude,
        .below_noise = is_below_noise(trace, crest, fminf(period, own_period), amplitude),
        .plateau = height_after > height(&wave, crest) - MIN_FALL_SHARE * amplitude,
        .step = is_step(&wave, upstroke, period, amplitude),
    };
}
