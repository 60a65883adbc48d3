/* The beats of a span, followed one by one while the heart speeds up or slows down. A strain can double its
 * rate, and the release can halve it again from one beat to the next. */
#pragma once

#include "core/measures/pulses.h"

/* Room for two minutes at 190 bpm. */
enum { PULSE_SERIES_SIZE = 384 };

struct pulse {
    double from, to;         /* its upstroke and the next */
    double amplitude;        /* from foot to peak */
    double drift;            /* from its foot to the next one's */
    double shape_difference; /* from the beat before; NaN where that was not seen */
};

struct pulse_series {
    struct pulse pulses[PULSE_SERIES_SIZE];
    size_t count;
};

/* Follows the beats from `wave`'s rhythm on. Those with missing values are left out. It stops when the
 * series is full. */
void pulse_series_follow(struct pulse_series *series, const struct pulse_wave *wave, double from, double to);

/* Some of the beats of a series, which it borrows. */
struct pulse_run {
    const struct pulse *pulses;
    size_t count;
};

/* Those that begin and end within the span. */
struct pulse_run pulse_series_within(const struct pulse_series *series, double from, double to);
