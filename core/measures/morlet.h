/* The continuous wavelet transform with the analytic Morlet wavelet, scaled so that a sine of amplitude a
 * gives a. It is summed directly from the samples at their own times, so they may be uneven or have gaps. */
#pragma once

#include <stddef.h>

/* The wavelet turns by this many radians in one scale, which is the deviation of its Gaussian. */
#define MORLET_OMEGA 6.0

enum { MORLET_TABLE_SIZE = 2048 };

struct weighted_sample {
    double t;
    float value;
    float weight_s; /* the time that it stands for */
};

struct morlet {
    struct {
        float re, im, envelope;
    } table[MORLET_TABLE_SIZE + 1];
    const struct weighted_sample *samples;
    size_t count;
    double from, to; /* of the recording, beyond which the signal counts as zero */
};

/* Borrows the samples, which are in order of time and all have a value. */
void morlet_init(struct morlet *morlet, const struct weighted_sample *samples, size_t count, double from,
                 double to);

double morlet_scale_s(double hz);
/* How far from its centre the wavelet takes in samples. */
double morlet_reach_s(double hz);
/* How near to an end of the recording the transform still counts. */
double morlet_margin_s(double hz);

/* The squared magnitude of the transform. NaN within the margin of an end, and where gaps take as much of the
 * wavelet as an end does at that margin. */
double morlet_power(const struct morlet *morlet, double hz, double t);
