/* Haemoglobin changes from a tissue oximeter's light, for the daemon, imports and `perfusionctl analyze`
 * alike.
 *
 *     haemoglobin_meter_init(&meter, &probe, HAEMOGLOBIN_ZERO_S);
 *     for each sample:
 *         intensities[i] = led_intensity(lit[i], dark, dark_deviation);
 *         haemoglobin_meter_add_to_zero(&meter, intensities, period_s);
 *         change = haemoglobin_meter_read(&meter, intensities);
 *
 * Whoever has the whole recording learns the zero first and reads afterwards, which gives the zero period its
 * values too. */
#pragma once

#include <stdint.h>

#include "core/signal/beer_lambert.h"

/* The default zero period is a choice that averages over several beats and breaths. */
enum { HAEMOGLOBIN_ZERO_S = 10 };

struct haemoglobin_meter {
    struct beer_lambert law;
    float zero_s;
    bool zeroing;
    double zero_means[PROBE_WAVELENGTHS], zero_elapsed_s;
    uint32_t zero_samples;
};

/* Returns 0, or -EDOM for a probe that probe_check() refuses. The meter starts out zeroing. */
int haemoglobin_meter_init(struct haemoglobin_meter *meter, const struct probe *probe, float zero_s);

/* Forgets the zero point; the next zero_s seconds of light make the new one. */
void haemoglobin_meter_rezero(struct haemoglobin_meter *meter);

/* Counts a sample toward the zero point, while that is being taken. One without light does not count. */
void haemoglobin_meter_add_to_zero(struct haemoglobin_meter *meter,
                                   const float intensities[PROBE_WAVELENGTHS], double period_s);

/* Makes do with a zero period that is not over. False, and still zeroing, if it had no light at all. */
bool haemoglobin_meter_end_zero(struct haemoglobin_meter *meter);

/* NaN while zeroing, and for a sample without light. */
struct haemoglobin haemoglobin_meter_read(const struct haemoglobin_meter *meter,
                                          const float intensities[PROBE_WAVELENGTHS]);

/* An LED's own light in volts: its slot's mean less the dark one's. NaN where that does not stand out from
 * the noise, so the LED is not blinking. */
float led_intensity(float lit_v, float dark_v, float dark_deviation_v);

/* An LED's mean over the dark slot's deviation. NaN where either is not positive. */
float led_snr_db(float lit_v, float dark_deviation_v);
