/* A wave's slope. The upstroke is a beat's sharpest and most constant feature, so
 * beats are found and compared in the slope. Positions and lengths count points of the trace. */
#pragma once

#include "core/signal/trace.h"

/* How much detail is kept: to about 8 Hz, 4 Hz, or 2 Hz with no tremor. Brisk is fine without what lies
 * below 1.5 Hz. */
enum slope_detail { SLOPE_FINE, SLOPE_MEDIUM, SLOPE_COARSE, SLOPE_BRISK };

struct slope {
    float values[TRACE_POINTS]; /* values[i] is the step from point i - 1 to point i */
    int count;
};

/* Of the main wave times a gain. */
void slope_of_wave(struct slope *slope, const struct trace *trace, float gain);

/* Of the logarithm of one colour: the light's relative changes. */
void slope_of_light(struct slope *slope, const struct trace *trace, enum trace_colour colour);

/* Also removes the baseline. Once for each slope. */
void slope_smooth(struct slope *slope, enum slope_detail detail);

/* The correlation of two stretches that begin at a and b, a < b, as far as both exist; -1 to 1. */
float slope_likeness(const struct slope *slope, float a, float b, float length);

struct tone {
    float share;        /* of the power */
    float twice_cosine; /* of its angle per point */
};

/* The strongest tone of 4 to 6 Hz in the last two seconds. */
struct tone slope_find_tremor(const struct slope *slope);
void slope_cancel(struct slope *slope, struct tone tone);

/* From trough to crest, of the sine of this period that the wave has held for the last four seconds. */
float slope_swing_at(const struct slope *slope, float period);
