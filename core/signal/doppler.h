/* Laser Doppler flowmetry: from one block of the photodiode's AC samples to the moments of its power
 * spectrum. docs/boards/ldf.md gives the formulas. The caller owns all memory. */
#pragma once

#include <stdint.h>

#include "core/signal/fft.h"

struct doppler_config {
    size_t length; /* samples in a block, a power of two */
    float rate_hz;
    float volts_per_count; /* at the photodiode, so with the amplifier's gain divided out */
    float band_hz;         /* the Doppler band ends here, and the band of the noise floor begins */
    float floor_hz;        /* where that one ends; at most half the rate */
};

#define DOPPLER_MEMORY_LENGTH(length) (FFT_TABLE_LENGTH(length) + (length) / 2)

struct doppler {
    struct fft fft;
    struct fft_complex *bins;
    float bin_hz, power_scale;
    size_t last_band_bin, last_floor_bin;
};

/* Flow is their product. Both are 0 when nothing stands out from the noise floor, or without light. */
struct doppler_result {
    float volume, speed_hz;
};

/* `memory` has DOPPLER_MEMORY_LENGTH(config->length) entries. False if the length or the bands cannot be. */
bool doppler_init(struct doppler *doppler, const struct doppler_config *config, struct fft_complex *memory);

/* Removes the block's mean, applies a Hann window and transforms. The two calls below read the spectrum. */
void doppler_transform(struct doppler *doppler, const int16_t *samples);

/* In V², such that a sine of amplitude a on this bin gives a². For 0 < bin < length / 2. */
float doppler_power(const struct doppler *doppler, size_t bin);

/* `dc_v` is the photodiode's mean voltage over the same block. */
struct doppler_result doppler_moments(const struct doppler *doppler, float dc_v);
