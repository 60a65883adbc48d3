/* A wave's slope. The upstroke is a beat's sharpest and most constant feature, so beats are found and
 * compared in the slope. Positions and lengths count points of the trace. */
#pragma once

#include "core/signal/trace.h"

/* The frequencies that slope_filter() keeps. The first three are in order of ever more smoothing. */
enum band {
    BAND_FULL,            /* all that the trace has: to about 8 Hz */
    BAND_TO_4_HZ,         /* for a noisy wave */
    BAND_TO_2_HZ,         /* for a very noisy one; no tremor is left */
    BAND_ABOVE_BREATHING, /* the full band without what lies below 1.5 Hz, for a child's fast breathing */
};

struct slope {
    float values[TRACE_POINTS]; /* values[i] is the step from point i - 1 to point i */
    int count;
};

/* Of the main wave times a gain. */
void slope_of_wave(struct slope *slope, const struct trace *trace, float gain);

/* Of the logarithm of one colour: the light's relative changes. */
void slope_of_light(struct slope *slope, const struct trace *trace, enum trace_colour colour);

/* Keeps one band, and removes the baseline. Call it once for each slope. */
void slope_filter(struct slope *slope, enum band band);

/* The correlation of two stretches that begin at a and b, a < b, as far as both exist; -1 to 1. */
float slope_correlation(const struct slope *slope, float a, float b, float length);

/* A steady sine within a slope. */
struct tone {
    float share;        /* of the slope's power */
    float twice_cosine; /* of its angle per point, which is how both of the next functions use a frequency */
};

/* The strongest tone of 4 to 6 Hz in the last two seconds. */
struct tone slope_find_tremor(const struct slope *slope);

/* Removes the tone with a notch of three points. */
void slope_cancel_tone(struct slope *slope, struct tone tone);

/* The amplitude from trough to crest of the wave's component of this period, over the last four seconds. */
float slope_amplitude_at(const struct slope *slope, float period);
