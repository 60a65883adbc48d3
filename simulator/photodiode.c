#include "simulator/photodiode.h"

#include <math.h>

#include "core/signal/fft.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"

#define BIN_HZ ((double)LDF_SAMPLE_RATE_HZ / LDF_BLOCK_LENGTH)

/* A finger at rest, as chosen for the model: a speed, which is the mean Doppler shift, and its flow. */
#define REST_SPEED_HZ 1600
#define REST_FLOW 400

/* The speed is limited so that the spectrum spans several bins, and so that over 99 % of it lies below
 * the 35 kHz up to which the firmware sums it. */
#define MIN_SPEED_HZ (4 * BIN_HZ)
#define MAX_SPEED_HZ 7000

/* The mean light goes to an unsigned 12-bit converter, and its fluctuation to a signed 16-bit one. */
#define DC_TOP_CODE 4095
#define AC_TOP_CODE 65535
#define AC_ZERO_CODE 32768

enum { LENGTH = LDF_BLOCK_LENGTH, HALF = LENGTH / 2 };
enum { PAIRS_PER_DRAW = 32 }; /* one random number has the signs for so many pairs of bins */

/* Each bin's share of the variance, as a deviation. Flow rises more by speed than by volume. */
static void shape_spectrum(const struct photodiode_light *light, float deviation[LENGTH])
{
    /* Flow is volume times speed. The volume follows its cube root, and the speed the square of that. */
    double root = cbrt(light->flow / REST_FLOW);
    double speed_hz = clamp(REST_SPEED_HZ * root * root, MIN_SPEED_HZ, MAX_SPEED_HZ);
    double volume = light->flow / speed_hz;
    double variance = volume * light->mean_v * light->mean_v / (2 * BIN_HZ);

    /* A geometric series from bin 1 on, whose centre is at the speed. Each bin has a mirror image. */
    double decay = 1 - BIN_HZ / speed_hz;
    double doppler = variance * (1 - decay) / 2;
    double white = light->noise_v * light->noise_v / LENGTH;

    deviation[0] = (float)sqrt(white);
    for (size_t bin = 1; bin <= HALF; bin++) {
        float bin_deviation = sqrtf((float)(doppler + white));
        deviation[bin] = bin_deviation;
        deviation[LENGTH - bin] = bin_deviation;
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
    if (!fft.length)
        (void)fft_init(&fft, LENGTH, table);

    struct fft_complex data[HALF];
    uint64_t bits = 0;
    for (size_t n = 0; n < HALF; n++) {
        if (n % PAIRS_PER_DRAW == 0)
            bits = noise_bits();
        data[n].re = deviation[2 * n] * signs[bits & 1];
        data[n].im = deviation[2 * n + 1] * signs[(bits >> 1) & 1];
        bits >>= 2;
    }

    fft_real(&fft, data);

    volts[0] = data[0].re;
    volts[HALF] = data[0].im;
    for (size_t n = 1; n < HALF; n++) {
        volts[n] = data[n].re - data[n].im;
        volts[LENGTH - n] = data[n].re + data[n].im;
    }
}

/* The nearest code from 0 to `top`. The compiler can vectorise these comparisons, unlike calls to fminf()
 * and lroundf(). */
static int32_t nearest_code(float counts, float top)
{
    counts += 0.5F;
    counts = counts > 0 ? counts : 0;
    counts = counts < top ? counts : top;
    return (int32_t)counts;
}

void photodiode_fill(struct ldf_block *block, const struct photodiode_light *light)
{
    float deviation[LENGTH];
    float volts[LENGTH];
    shape_spectrum(light, deviation);
    synthesize(deviation, volts);

    float mean_v = (float)light->mean_v;
    for (size_t n = 0; n < LENGTH; n++) {
        float dc_counts = (mean_v + volts[n]) * (1 / LDF_DC_VOLTS_PER_COUNT);
        float ac_counts = volts[n] * (1 / LDF_AC_VOLTS_PER_COUNT) + AC_ZERO_CODE;
        block->dc[n] = (uint16_t)nearest_code(dc_counts, DC_TOP_CODE);
        block->ac[n] = (int16_t)(nearest_code(ac_counts, AC_TOP_CODE) - AC_ZERO_CODE);
    }
}
