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

/* Judges a slope that has not been smoothed, at the given detail. */
void rhythm_find(struct rhythm *rhythm, const struct slope *slope, enum slope_detail detail);

/* Whether this beat, taken alone, resembles its neighbours. */
bool rhythm_beat_is_typical(const struct rhythm *rhythm, int index);

/* Whether the recent beats are alike in full detail, beyond any doubt. */
bool rhythm_is_clean(const struct rhythm *rhythm);
