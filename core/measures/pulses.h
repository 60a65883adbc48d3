/* Single pulses of a stored wave whose rhythm is known.
 *
 * The live beat detector follows the wave's size and waits for beats to confirm each other, so it passes
 * over the first faint pulses under a cuff and at the depth of a strain. Those are what an examination is
 * after. Here it gives the rhythm, and pulses are then found by their upstrokes, with hindsight. */
#pragma once

#include "core/measures/tracing.h"

struct pulse_wave {
    const struct tracing *tracing;
    double interval_s; /* the median between beats */
};

struct upstroke {
    double t;    /* of the steepest rise; NaN for none */
    double rise; /* the mean just after it less the mean just before it */
};

/* False if the beat detector finds no rhythm in the span. */
bool pulse_wave_init(struct pulse_wave *wave, const struct tracing *tracing, double from, double to);

/* The sample in the span with the largest rise. Where there is none, the rise is -INFINITY. */
struct upstroke pulse_steepest(const struct pulse_wave *wave, double from, double to);

/* The first upstroke in the span that is the steepest within half a beat to either side, which a dicrotic
 * wave never is. Where there is no pulse this finds noise: judge it by its rise. */
struct upstroke pulse_next(const struct pulse_wave *wave, double from, double to);
struct upstroke pulse_after(const struct pulse_wave *wave, struct upstroke last, double to);

/* The median rise of the pulses in a span. */
double pulse_usual_rise(const struct pulse_wave *wave, double from, double to);

/* The standard deviation of the rise over a span, little affected by a few pulses or jolts in it. */
double pulse_noise(const struct pulse_wave *wave, double from, double to);

/* A choice: about one point for each sample of a beat at 60 bpm and 50 Hz. */
enum { PULSE_SHAPE_POINTS = 48 };

/* One beat at even steps, above the line from its foot to the next one's. */
struct pulse_shape {
    double heights[PULSE_SHAPE_POINTS];
    double amplitude; /* from foot to peak; NaN if values are missing */
    double drift;     /* from its foot to the next one's */
};
struct pulse_shape pulse_shape_between(const struct pulse_wave *wave, double upstroke_t, double next_t);

/* What is left of the difference of two shapes once their sizes are matched, as a root mean square. */
double pulse_shape_difference(const struct pulse_shape *a, const struct pulse_shape *b);
