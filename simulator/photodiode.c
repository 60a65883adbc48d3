#include "simulator/photodiode.h"

#include <math.h>

#include "core/signal/fft.h"
#include "simulator/noise.h"

#define BIN_HZ ((double)LDF_SAMPLE_RATE_HZ / LDF_BLOCK_LENGTH)
#define REST_FLOW 400
#define REST_SPEED_HZ 1600

enum { LENGTH = LDF_BLOCK_LENGTH, HALF = LENGTH / 2 };

/* Each bin's share of the variance, as a deviation. Flow rises more by speed than by volume. */
static void shape_spectrum(const struct photodiode_light *light, float deviation[LENGTH])
{
    double relative = cbrt(light->flow / REST_FLOW);
    double speed_hz = fmin(fmax(REST_SPEED_HZ * relative * relative, 4 * BIN_HZ), 7000);
    double variance = light->flow / speed_hz * light->mean_v * light->mean_v / (2 * BIN_HZ);
    /* A geometric series from bin 1 on, whose centre is at the speed. Each bin has a mirror image. */
    double decay = 1 - BIN_HZ / speed_hz, doppler = variance * (1 - decay) / 2;
    double white = light->noise_v * light->noise_v / LENGTH;
    deviation[0] = (float)sqrt(white);
    for (size_t bin = 1; bin <= HALF; bin++) {
        deviation[bin] = deviation[LENGTH - bin] = sqrtf((float)(doppler + white));
        doppler *= decay;
    }
}

/* The Hartley transform (real less imaginary part) of a spectrum with random signs is real noise with
 * that spectrum, and costs one real transform. */
static void synthesize(const float deviation[LENGTH], float volts[LENGTH])
{
    static const float signs[] = {1, -1};
    static struct fft_complex table[FFT_TABLE_LENGTH(LENGTH)];
    static struct fft fft;
    struct fft_complex data[HALF];
    uint64_t bits = 0;
    if (!fft.length)
        (void)fft_init(&fft, LENGTH, table);
    for (size_t n = 0; n < HALF; n++) {
        bits = n % 32 ? bits >> 2 : noise_bits();
        data[n] = (struct fft_complex){
            .re = deviation[2 * n] * signs[bits & 1],
            .im = deviation[2 * n + 1] * signs[bits >> 1 & 1],
        };
    }
    fft_real(&fft, data);
    volts[0] = data[0].re;
    volts[HALF] = data[0].im;
    for (size_t n = 1; n < HALF; n++) {
        volts[n] = data[n].re - data[n].im;
        volts[LENGTH - n] = data[n].re + data[n].im;
    }
}

/* The nearest code from 0 to `top`. */
static int32_t convert(float counts, float top)
{
    counts += 0.5F;
    counts = counts > 0 ? counts : 0;
    return (int32_t)(counts < top ? counts : top);
}

void photodiode_fill(struct ldf_block *block, const struct photodiode_light *light)
{
    float deviation[LENGTH], volts[LENGTH], mean_v = (float)light->mean_v;
    shape_spectrum(light, deviation);
    synthesize(deviation, volts);
    for (size_t n = 0; n < LENGTH; n++) {
        block->dc[n] = (uint16_t)convert((mean_v + volts[n]) * (1 / LDF_DC_VOLTS_PER_COUNT), 4095);
        block->ac[n] = (int16_t)(convert(volts[n] * (1 / LDF_AC_VOLTS_PER_COUNT) + 32768, 65535) - 32768);
    }
}
