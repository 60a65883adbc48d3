#include "core/signal/haemoglobin.h"

#include <math.h>

/* An LED counts as lit if its light exceeds a few steps of the board's converter, and also this many
 * deviations of the dark slot. Both are choices. */
static const float MIN_LED_V = 0.002f;
static const float MIN_LED_DEVIATIONS = 2;

/* The zero period ends a hundredth of a sample early, so that the rounding of its sum does not ask for one
 * sample more. */
enum { ROUNDING_DIVISOR = 100 };

int haemoglobin_meter_init(struct haemoglobin_meter *meter, const struct probe *probe, float zero_s)
{
    *meter = (struct haemoglobin_meter){.zero_s = zero_s, .zeroing = true};
    return beer_lambert_init(&meter->law, probe);
}

void haemoglobin_meter_rezero(struct haemoglobin_meter *meter)
{
    *meter = (struct haemoglobin_meter){.law = meter->law, .zero_s = meter->zero_s, .zeroing = true};
}

static bool is_light(float intensity)
{
    return intensity > 0 && isfinite(intensity);
}

void haemoglobin_meter_add_to_zero(struct haemoglobin_meter *meter,
                                   const float intensities[PROBE_WAVELENGTHS], double period_s)
{
    if (!meter->zeroing || !is_light(intensities[0]) || !is_light(intensities[1]))
        return;

    meter->zero_samples++;
    for (int i = 0; i < PROBE_WAVELENGTHS; i++)
        meter->zero_means[i] += (intensities[i] - meter->zero_means[i]) / meter->zero_samples;

    meter->zero_elapsed_s += period_s;
    meter->zeroing = meter->zero_elapsed_s < meter->zero_s - period_s / ROUNDING_DIVISOR;
}

bool haemoglobin_meter_end_zero(struct haemoglobin_meter *meter)
{
    meter->zeroing = meter->zero_samples == 0;
    return !meter->zeroing;
}

struct haemoglobin haemoglobin_meter_read(const struct haemoglobin_meter *meter,
                                          const float intensities[PROBE_WAVELENGTHS])
{
    if (meter->zeroing)
        return (struct haemoglobin){.o2hb_um = NAN, .hhb_um = NAN};

    float ratios[PROBE_WAVELENGTHS];
    for (int i = 0; i < PROBE_WAVELENGTHS; i++)
        ratios[i] = (float)(intensities[i] / meter->zero_means[i]);
    return beer_lambert_solve(&meter->law, ratios);
}

float led_intensity(float lit_v, float dark_v, float dark_deviation_v)
{
    float intensity = lit_v - dark_v;
    float faintest = fmaxf(MIN_LED_V, MIN_LED_DEVIATIONS * dark_deviation_v);
    return intensity > faintest ? intensity : NAN;
}

float led_snr_db(float lit_v, float dark_deviation_v)
{
    if (!(lit_v > 0 && dark_deviation_v > 0))
        return NAN;
    return 20 * log10f(lit_v / dark_deviation_v);
}
