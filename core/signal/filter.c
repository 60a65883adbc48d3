#include "core/signal/filter.h"

#include <errno.h>
#include <math.h>

static const float PI = 3.14159265f;

/* The bilinear transform's image of a frequency. */
static float prewarp(float rate_hz, float frequency_hz)
{
    return tanf(PI * frequency_hz / rate_hz);
}

static struct biquad design(float gain, float damping, float high_mix, float low_mix)
{
    return (struct biquad){
        .gain = gain,
        .scale = 1 / (1 + gain * (gain + damping)),
        .damping = damping,
        .high_mix = high_mix,
        .low_mix = low_mix,
    };
}

void biquad_lowpass(struct biquad *section, float rate_hz, float corner_hz, float q)
{
    *section = design(prewarp(rate_hz, corner_hz), 1 / q, 0, 1);
}

void biquad_highpass(struct biquad *section, float rate_hz, float corner_hz, float q)
{
    *section = design(prewarp(rate_hz, corner_hz), 1 / q, 1, 0);
}

float biquad_settle(struct biquad *section, float input)
{
    section->band_state = 0;
    section->low_state = input;
    return section->low_mix * input;
}

float biquad_step(struct biquad *section, float input)
{
    float feedback = (section->damping + section->gain) * section->band_state;
    float high = (input - section->low_state - feedback) * section->scale;
    float band = section->band_state + section->gain * high;
    float low = section->low_state + section->gain * band;
    section->band_state = band + section->gain * high;
    section->low_state = low + section->gain * band;
    return section->high_mix * high + section->low_mix * low;
}

void filter_init(struct filter *filter, float rate_hz)
{
    *filter = (struct filter){.rate_hz = rate_hz};
}

static bool fits(const struct filter *filter, float frequency_hz, int sections)
{
    return frequency_hz > 0 && frequency_hz < filter->rate_hz / 2 && sections > 0 &&
           sections <= FILTER_MAX_SECTIONS - filter->count;
}

static struct biquad *append(struct filter *filter)
{
    filter->settled = false;
    return &filter->sections[filter->count++];
}

/* Where pole pair `index` of a Butterworth or Chebyshev filter lies, from the imaginary axis. */
static float pole_angle(int index, int order)
{
    return PI * (float)(2 * index + 1) / (float)(2 * order);
}

static int add_butterworth(struct filter *filter, float corner_hz, int order,
                           void (*shape)(struct biquad *, float, float, float))
{
    if (order % 2 != 0 || !fits(filter, corner_hz, order / 2))
        return -EDOM;
    for (int i = 0; i < order / 2; i++)
        shape(append(filter), filter->rate_hz, corner_hz, 0.5f / sinf(pole_angle(i, order)));
    return 0;
}

int filter_add_lowpass(struct filter *filter, float corner_hz, int order)
{
    return add_butterworth(filter, corner_hz, order, biquad_lowpass);
}

int filter_add_highpass(struct filter *filter, float corner_hz, int order)
{
    return add_butterworth(filter, corner_hz, order, biquad_highpass);
}

int filter_add_bandpass(struct filter *filter, float low_hz, float high_hz, int order)
{
    if (!(low_hz < high_hz) || !fits(filter, high_hz, order))
        return -EDOM;
    int error = filter_add_highpass(filter, low_hz, order);
    return error ? error : filter_add_lowpass(filter, high_hz, order);
}

/* An inverse Chebyshev filter, whose pass band has no ripple. Its stop band is set at 46 dB. */
int filter_add_steep_lowpass(struct filter *filter, float stop_hz)
{
    enum { ORDER = 8 };
    const float sinh_spread = 0.820937f; /* sinh(asinh(200) / ORDER), for 200 to 1 */
    const float cosh_spread = 1.293807f;
    if (!fits(filter, stop_hz, ORDER / 2))
        return -EDOM;
    for (int i = 0; i < ORDER / 2; i++) {
        float zero = cosf(pole_angle(i, ORDER));
        float real = sinh_spread * sinf(pole_angle(i, ORDER));
        float radius = hypotf(real, cosh_spread * zero);
        float gain = prewarp(filter->rate_hz, stop_hz) / radius;
        *append(filter) = design(gain, 2 * real / radius, zero * zero / (radius * radius), 1);
    }
    return 0;
}

static float alias(float rate_hz, float frequency_hz)
{
    float folded = fmodf(frequency_hz, rate_hz);
    return folded > rate_hz / 2 ? rate_hz - folded : folded;
}

/* Two notches in a row are deep over a band, where one is deep only at a point. */
static int add_notch(struct filter *filter, float hum_hz)
{
    float width_hz = hum_hz / 4;
    float centre_hz = fminf(alias(filter->rate_hz, hum_hz), 0.4999f * filter->rate_hz);
    if (centre_hz < width_hz || !fits(filter, centre_hz, 2))
        return -EDOM;
    float gain = prewarp(filter->rate_hz, centre_hz);
    float damping = (gain + 1 / gain) * prewarp(filter->rate_hz, width_hz);
    for (int i = 0; i < 2; i++)
        *append(filter) = design(gain, damping, 1, 1);
    return 0;
}

int filter_add_mains_notch(struct filter *filter, float mains_hz)
{
    uint8_t count = filter->count;
    if (mains_hz < filter->rate_hz && add_notch(filter, mains_hz) == 0 &&
        add_notch(filter, 2 * mains_hz) == 0)
        return 0;
    filter->count = count;
    return -EDOM;
}

float filter_step(struct filter *filter, float input)
{
    if (!isfinite(input)) {
        filter_reset(filter);
        return NAN;
    }
    float (*advance)(struct biquad *, float) = filter->settled ? biquad_step : biquad_settle;
    filter->settled = true;
    for (uint8_t i = 0; i < filter->count; i++)
        input = advance(&filter->sections[i], input);
    return input;
}

void filter_reset(struct filter *filter)
{
    filter->settled = false;
}

int decimator_init(struct decimator *decimator, float rate_hz, uint16_t factor)
{
    *decimator = (struct decimator){.factor = factor};
    filter_init(&decimator->lowpass, rate_hz);
    if (factor == 0)
        return -EDOM;
    return factor == 1 ? 0 : filter_add_steep_lowpass(&decimator->lowpass, rate_hz / (float)factor / 2);
}

bool decimator_step(struct decimator *decimator, float input, float *output)
{
    float smooth = filter_step(&decimator->lowpass, input);
    if (++decimator->phase < decimator->factor)
        return false;
    decimator->phase = 0;
    *output = smooth;
    return true;
}
