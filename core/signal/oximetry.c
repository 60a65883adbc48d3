#include "core/signal/oximetry.h"

#include <math.h>

/* The most that the colours are shifted against each other. It is a choice, well above the 20 ms between
 * colours that are sampled in turn at 24.4 Hz. */
static const float MAX_SKEW = POINTS(0.05f);

/* A pulse under 133 bpm has its fundamental in or near the band to 2 Hz. */
static const float MIN_PERIOD_FOR_2_HZ = POINTS(0.45f);

/* Outside these ratios one colour hardly pulses. They are choices beyond the ends of the default curves. */
static const float MIN_RATIO = 0.15f;
static const float MAX_RATIO = 5;

/* The error is a quotient by the ratio's distance from 1. That distance counts as at least this, which is
 * empirical, since the slightest difference in the colours' shape would otherwise blank a saturation of 85 %.
 */
static const float MIN_DISTANCE_FROM_1 = 0.15f;

/* By how many points red runs ahead of infrared: the vertex of a parabola through their cross-correlation at
 * the lags -1, 0 and 1. */
static float measure_skew(const struct light_slopes *light)
{
    const float *infrared = light->infrared.values;
    const float *red = light->red.values;
    int count = light->red.count;

    float behind = 0;
    float level = 0;
    float ahead = 0;
    for (int i = 1; i + 1 < count; i++) {
        /* Tapered, because an abrupt end would add a lag of its own. */
        float tapered = red[i] * (float)i * (float)(count - 1 - i);
        behind += tapered * infrared[i - 1];
        level += tapered * infrared[i];
        ahead += tapered * infrared[i + 1];
    }

    float curvature = 2 * level - behind - ahead;
    if (!(curvature > 0))
        return 0;
    float skew = (ahead - behind) / curvature / 2;
    return fmaxf(-MAX_SKEW, fminf(skew, MAX_SKEW));
}

/* Moves the slope earlier by a fraction of a point, or later for a negative one. */
static void shift_earlier(struct slope *slope, float fraction)
{
    float previous = slope->values[0];
    for (int i = 0; i < slope->count; i++) {
        float value = slope->values[i];
        float next = i + 1 < slope->count ? slope->values[i + 1] : value;
        float neighbour = fraction < 0 ? previous : next;
        slope->values[i] = value + fabsf(fraction) * (neighbour - value);
        previous = value;
    }
}

/* A board that lights its colours in turn samples them at different times. Each goes half the way, so that
 * interpolation weakens both alike. */
void oximetry_align(struct light_slopes *light, const struct trace *trace)
{
    slope_of_light(&light->infrared, trace, TRACE_MAIN);
    slope_of_light(&light->red, trace, TRACE_RED);

    float skew = measure_skew(light);
    shift_earlier(&light->infrared, skew / 2);
    shift_earlier(&light->red, -skew / 2);
}

/* Of the slopes' second differences, which hold what lies between 4 and 8 Hz, times a gain. */
static struct colour_products measure_fast_part(const struct light_slopes *light, float gain)
{
    const float *infrared = light->infrared.values;
    const float *red = light->red.values;
    const int count = light->red.count;

    struct colour_products sums = {0};
    for (int i = 2; i + 2 < count; i++) {
        float x = infrared[i - 1] - 2 * infrared[i] + infrared[i + 1];
        float y = red[i - 1] - 2 * red[i] + red[i + 1];
        sums.xx += x * x;
        sums.yy += y * y;
        sums.xy += x * y;
    }
    float scale = gain / (float)count;
    return (struct colour_products){.xx = scale * sums.xx, .yy = scale * sums.yy, .xy = scale * sums.xy};
}

/* The power of white noise in each band, over that of its second differences. The straight lines between slow
 * samples, and the lower corner of the trace, take away more of the latter, about as a filter of the fourth
 * order would that sets in at this sampling rate. All three are fitted to white noise at 10 to 500 Hz. */
static const float NOISE_GAIN_TO_2_HZ = 0.005f;
static const float NOISE_GAIN_TO_4_HZ = 0.05f;
static const float SLOW_SAMPLING_HZ = 14;

static float noise_gain(const struct trace *trace, enum band band)
{
    float slowness = SLOW_SAMPLING_HZ * trace->input_period * TRACE_STEP_S;
    float loss = 1 + slowness * slowness;
    float gain = band == BAND_TO_2_HZ ? NOISE_GAIN_TO_2_HZ : NOISE_GAIN_TO_4_HZ;
    return gain * loss * loss * loss * loss;
}

/* The fundamental carries the ratio as well as the harmonics do, with less noise and no tremor. */
enum band oximetry_band(const struct rhythm *rhythm)
{
    bool slow = rhythm->period > MIN_PERIOD_FOR_2_HZ || rhythm->band == BAND_TO_2_HZ;
    return slow ? BAND_TO_2_HZ : BAND_TO_4_HZ;
}

void oximetry_prepare(struct light_slopes *light, const struct trace *trace, enum band band)
{
    oximetry_align(light, trace);
    light->noise = measure_fast_part(light, noise_gain(trace, band));
    slope_filter(&light->infrared, band);
    slope_filter(&light->red, band);
}

/* Much movement gives a ratio this near to 1. The value is empirical. */
static const float MOVEMENT_RATIO_TOLERANCE = 0.15f;

bool oximetry_is_near_1(float ratio)
{
    return fabsf(ratio - 1) < MOVEMENT_RATIO_TOLERANCE;
}

/* The power that is left of red less `ratio` times infrared, shared between the two colours. */
static float power_left(const struct colour_products *products, float ratio)
{
    float left = products->yy - 2 * ratio * products->xy + ratio * ratio * products->xx;
    return left / (1 + ratio * ratio);
}

/* Plain noise is independent in the two colours, so no ratio cancels it. The pulse's harmonics cancel at the
 * pulse's ratio, and tremor at 1. */
static float noise_power(const struct light_slopes *light, float ratio)
{
    return fmaxf(0, fminf(power_left(&light->noise, ratio), power_left(&light->noise, 1)));
}

/* By chance, noise has up to 1 + sqrt(this / length) times its mean power in a stretch: twice in 4.5 s. That
 * is about three standard deviations in the band to 2 Hz. */
static const float CHANCE_LENGTH = POINTS(4.5f);

/* Noise in the band to 2 Hz has one independent value in this length. */
static const float INDEPENDENT_LENGTH = POINTS(0.25f);

/* Where noise has more than this share of infrared's power, it could hide any movement. It is a choice. */
static const float MAX_NOISE_SHARE = 0.25f;

/* The colours are mixed if the second wave has this share of the first one's power, and leaves more of a
 * residual than the rounding and aligning of the colours do. Both are empirical. */
static const float MIXED_MIN_SHARE = 0.1f;
static const float MIXED_MIN_RESIDUAL = 0.0005f;

/* The ratio is the least-squares slope of red against infrared. Every point counts, so noise averages out as
 * it would not in a peak's height. */
struct oximetry oximetry_measure(const struct light_slopes *light, float end, float length)
{
    int stop = (int)fminf(end + 1, (float)light->red.count - 1);
    int start = (int)fmaxf((float)stop - length, 1);

    struct colour_products sums = {0};
    for (int i = start; i < stop; i++) {
        float x = light->infrared.values[i];
        float y = light->red.values[i];
        sums.xx += x * x;
        sums.yy += y * y;
        sums.xy += x * y;
    }
    if (!(sums.xy > MIN_RATIO * sums.xx && sums.xy < MAX_RATIO * sums.xx))
        return (struct oximetry){.ratio = NAN, .error = INFINITY};

    const float points = (float)(stop - start);
    const float fitted = sums.xy / sums.xx;
    const float noise_share = noise_power(light, fitted) * points / sums.xx;
    if (noise_share > MAX_NOISE_SHARE)
        return (struct oximetry){.ratio = fitted, .error = INFINITY};

    float residual = sums.yy / sums.xx - fitted * fitted;
    float by_noise = (1 + fitted * fitted) * noise_share * (1 + sqrtf(CHANCE_LENGTH / points));
    float by_movement = fmaxf(0, residual - by_noise);

    /* Noise in infrared flattens the fit by its share. Movement has a ratio of 1, and pulls the fit that way
     * by its residual over the distance from 1; over the square of that, it gives its own share. */
    float distance_from_1 = fabsf(1 - fitted);
    return (struct oximetry){
        .ratio = fitted / (1 - noise_share),
        .error = by_movement / fmaxf(distance_from_1, MIN_DISTANCE_FROM_1),
        .scatter = sqrtf((1 + fitted * fitted) * noise_share * INDEPENDENT_LENGTH / points),
        .mixed = by_movement > fmaxf(MIXED_MIN_SHARE * distance_from_1 * distance_from_1, MIXED_MIN_RESIDUAL),
    };
}
