#include "core/signal/doppler.h"

#include <math.h>

/* A Hann window lets into each bin the noise of this many. */
static const float HANN_NOISE_BANDWIDTH = 1.5f;

/* Neighbouring bins share noise under a Hann window, which widens the variance of their sum by this factor:
 * 1 + 2 (2/3)² + 2 (1/6)², from the correlations of a bin with the next and the next but one. */
static const float HANN_VARIANCE_FACTOR = 1.94f;

/* Power counts as Doppler signal when it exceeds the floor by this many standard errors. It is a choice that
 * noise practically never reaches, since the ratio of two noises would be a wild speed. */
static const float MIN_STANDARD_ERRORS = 5;

/* Below this the division by DC² would only magnify noise. It is a choice, at about a hundredth of the light
 * from a finger. */
static const float MIN_DC_V = 0.01f;

static size_t nearest_bin(float hz, float bin_hz)
{
    return (size_t)(hz / bin_hz + 0.5f);
}

bool doppler_init(struct doppler *doppler, const struct doppler_config *config, struct fft_complex *memory)
{
    bool bands_in_order =
        config->band_hz > 0 && config->floor_hz > config->band_hz && config->floor_hz <= config->rate_hz / 2;
    if (!bands_in_order)
        return false;
    if (!fft_init(&doppler->fft, config->length, memory))
        return false;

    /* A sine of amplitude a gives a * length / 2 under the window below, which is twice Hann's. */
    float amplitude_scale = 2 * config->volts_per_count / (float)config->length;
    doppler->bins = memory + FFT_TABLE_LENGTH(config->length);
    doppler->power_scale = amplitude_scale * amplitude_scale;

    doppler->bin_hz = config->rate_hz / (float)config->length;
    doppler->last_band_bin = nearest_bin(config->band_hz, doppler->bin_hz);
    doppler->last_floor_bin = nearest_bin(config->floor_hz, doppler->bin_hz);
    if (doppler->last_floor_bin == config->length / 2)
        doppler->last_floor_bin--; /* fft_real() keeps that bin elsewhere */
    return doppler->last_band_bin > 0 && doppler->last_floor_bin > doppler->last_band_bin;
}

/* Four samples at a time are added in 32 bits, which saves a microcontroller most of the 64-bit additions. */
static float mean_of(const int16_t *samples, size_t length)
{
    int64_t sum = 0;
    for (size_t n = 0; n < length; n += 4)
        sum += (int32_t)samples[n] + samples[n + 1] + samples[n + 2] + samples[n + 3];
    return (float)sum / (float)length;
}

void doppler_transform(struct doppler *doppler, const int16_t *samples)
{
    size_t half = doppler->fft.length / 2;
    float mean = mean_of(samples, doppler->fft.length);
    struct fft_complex *early = doppler->bins;
    struct fft_complex *late = early + half / 2;

    /* The window is 1 - cos, from the transform's own table; half a block later the cosine is negated. */
    for (size_t n = 0; n < half; n += 2) {
        float even = doppler->fft.twiddles[n].re;
        float odd = doppler->fft.twiddles[n + 1].re;
        *early++ = (struct fft_complex){
            .re = ((float)samples[n] - mean) * (1 - even),
            .im = ((float)samples[n + 1] - mean) * (1 - odd),
        };
        *late++ = (struct fft_complex){
            .re = ((float)samples[half + n] - mean) * (1 + even),
            .im = ((float)samples[half + n + 1] - mean) * (1 + odd),
        };
    }
    fft_real(&doppler->fft, doppler->bins);
}

float doppler_power(const struct doppler *doppler, size_t bin)
{
    struct fft_complex value = doppler->bins[bin];
    return (value.re * value.re + value.im * value.im) * doppler->power_scale;
}

static float noise_floor(const struct doppler *doppler)
{
    float sum = 0;
    for (size_t bin = doppler->last_band_bin + 1; bin <= doppler->last_floor_bin; bin++)
        sum += doppler_power(doppler, bin);
    return sum / (float)(doppler->last_floor_bin - doppler->last_band_bin);
}

/* The standard error of the band's power above the floor, were there only white noise. */
static float power_error(const struct doppler *doppler, float floor_power)
{
    float band_bins = (float)doppler->last_band_bin;
    float floor_bins = (float)(doppler->last_floor_bin - doppler->last_band_bin);
    return floor_power * sqrtf(HANN_VARIANCE_FACTOR * band_bins * (1 + band_bins / floor_bins));
}

struct doppler_result doppler_moments(const struct doppler *doppler, float dc_v)
{
    float floor_power = noise_floor(doppler);

    /* Summed from the top, bin k is in k of the partial sums, and the small terms come first. */
    float power = 0;
    float moment = 0;
    for (size_t bin = doppler->last_band_bin; bin > 0; bin--) {
        power += doppler_power(doppler, bin) - floor_power;
        moment += power;
    }

    bool dark = !(dc_v >= MIN_DC_V);
    bool only_noise = power <= MIN_STANDARD_ERRORS * power_error(doppler, floor_power);
    if (dark || only_noise)
        return (struct doppler_result){.volume = 0, .speed_hz = 0};

    /* Bins below the floor count as negative, and can push the centre out of the band. */
    float centre = fminf(fmaxf(moment / power, 0), (float)doppler->last_band_bin);
    return (struct doppler_result){
        .volume = doppler->bin_hz * power / (HANN_NOISE_BANDWIDTH * dc_v * dc_v),
        .speed_hz = doppler->bin_hz * centre,
    };
}
