#include "core/measures/morlet.h"

#include <math.h>

#include "core/pi.h"

/* The wavelet is cut off this many scales from its centre, where it has fallen to 0.03 %. */
static const double REACH_SCALES = 4;

/* At the usual margin of sqrt(2) scales from an end (Torrence and Compo 1998), this share of the wavelet's
 * envelope lies on samples. */
static const double MIN_KNOWN_SHARE = 0.92;

void morlet_init(struct morlet *morlet, const struct weighted_sample *samples, size_t count, double from,
                 double to)
{
    for (int i = 0; i <= MORLET_TABLE_SIZE; i++) {
        double scales = REACH_SCALES * (2.0 * i / MORLET_TABLE_SIZE - 1);
        double envelope = exp(-scales * scales / 2) / sqrt(2 * PI);
        morlet->table[i].re = (float)(envelope * cos(MORLET_OMEGA * scales));
        morlet->table[i].im = (float)(envelope * sin(MORLET_OMEGA * scales));
        morlet->table[i].envelope = (float)envelope;
    }
    morlet->samples = samples;
    morlet->count = count;
    morlet->from = from;
    morlet->to = to;
}

double morlet_scale_s(double hz)
{
    return MORLET_OMEGA / (2 * PI * hz);
}

double morlet_reach_s(double hz)
{
    return REACH_SCALES * morlet_scale_s(hz);
}

double morlet_margin_s(double hz)
{
    return sqrt(2) * morlet_scale_s(hz);
}

static size_t first_sample_from(const struct morlet *morlet, double t)
{
    size_t low = 0;
    size_t high = morlet->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (morlet->samples[middle].t < t)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The share of the envelope that lies within the recording. */
static double share_within(const struct morlet *morlet, double scale_s, double t)
{
    double width_s = sqrt(2) * scale_s;
    return (erf((morlet->to - t) / width_s) + erf((t - morlet->from) / width_s)) / 2;
}

double morlet_power(const struct morlet *morlet, double hz, double t)
{
    double margin_s = morlet_margin_s(hz);
    if (t < morlet->from + margin_s || t > morlet->to - margin_s)
        return NAN;

    double scale_s = morlet_scale_s(hz);
    double reach_s = morlet_reach_s(hz);
    double entries_per_s = MORLET_TABLE_SIZE / (2 * reach_s);
    double start = t - reach_s;
    size_t end = first_sample_from(morlet, t + reach_s);

    double re = 0;
    double im = 0;
    double known_s = 0;
    for (size_t i = first_sample_from(morlet, start); i < end; i++) {
        const struct weighted_sample *sample = &morlet->samples[i];
        double nearest = (sample->t - start) * entries_per_s + 0.5;
        int entry = (int)nearest;
        float weighted = sample->value * sample->weight_s;
        re += weighted * morlet->table[entry].re;
        im += weighted * morlet->table[entry].im;
        known_s += sample->weight_s * morlet->table[entry].envelope;
    }

    double known_share = known_s / scale_s / share_within(morlet, scale_s, t);
    if (known_share < MIN_KNOWN_SHARE)
        return NAN;

    /* A real sine has half of its amplitude at the positive frequency. What a gap took is made up for. */
    double gain = 2 / (scale_s * known_share);
    return gain * gain * (re * re + im * im);
}
