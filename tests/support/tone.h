/* Measures one frequency in a series of samples. */
#pragma once

#include <math.h>
#include <stddef.h>

/* Exact where the series holds whole periods. */
static inline double tone_amplitude(const double *values, size_t count, double cycles_per_sample)
{
    double in_phase = 0, quadrature = 0;
    for (size_t i = 0; i < count; i++) {
        in_phase += values[i] * cos(2 * M_PI * cycles_per_sample * (double)i);
        quadrature += values[i] * sin(2 * M_PI * cycles_per_sample * (double)i);
    }
    return 2 * hypot(in_phase, quadrature) / (double)count;
}

static inline double decibels(double ratio)
{
    return 20 * log10(ratio);
}
