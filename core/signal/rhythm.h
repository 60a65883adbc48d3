/* Tells a train of beats from the chance peaks of noise: beats look alike, even where their timing is wild.
 */
#pragma once

#include "core/signal/upstrokes.h"

struct rhythm {
    struct upstrokes beats;
    enum slope_detail detail;
    /* The rest describes the last five seconds or so. */
    int recent;             /* how many beats those are */
    float period, strength; /* medians */
    float likeness;         /* mean, -1 to 1; 0 for too few beats */
    bool regular;           /* no interval is far from the period */
    float margin;           /* by how much it looks more like a pulse than noise ever does */
};

/* Judges a slope of the trace that has not been smoothed, at the given detail. `usual_period` is as for
 * upstrokes_find(). */
void rhythm_find(struct rhythm *rhythm, const struct trace *trace, const struct slope *slope,
                 enum slope_detail detail, float usual_period);

/* Whether this beat, taken alone, resembles its neighbours. */
bool rhythm_beat_is_typical(const struct rhythm *rhythm, int index);

/* Whether the recent beats are alike in full detail, beyond any doubt. */
bool rhythm_is_clean(const struct rhythm *rhythm);

/* Whether the recent beats rise faster than they fall, as a pulse does and a swaying hand does not. */
bool rhythm_is_steep(const struct rhythm *rhythm);
