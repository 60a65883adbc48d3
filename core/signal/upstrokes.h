/* Tells which rises of a wave are the upstrokes of beats. It remembers nothing between calls, so no artefact
 * can leave it locked to double or half the rate. */
#pragma once

#include "core/signal/slope.h"

enum { UPSTROKES_MAX = 56 }; /* a whole trace at 6 Hz */

struct upstroke {
    float at;       /* the position of its steep part */
    float strength; /* how far the wave climbs in the steepest 150 ms */
    float likeness; /* to the most similar beat nearby; left for the caller to fill in */
    float top;      /* where the rise ends; infinite if it has not */
    int16_t foot;
    uint8_t role; /* private */
};

struct upstrokes {
    struct upstroke list[UPSTROKES_MAX];
    int count;
    float period; /* the usual distance between them; NaN for fewer than two */
};

void upstrokes_find(struct upstrokes *found, const struct slope *slope);
