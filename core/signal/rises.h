/* The rises of a wave: the candidates among which upstrokes.h finds the beats. */
#pragma once

#include "core/signal/slope.h"

enum { UPSTROKES_MAX = 56 }; /* a whole trace at 6 Hz */

/* A dicrotic wave has begun this long after its beat's upstroke. */
#define EJECTION POINTS(0.42f)

enum rise_role { RISE_WEAK, RISE_BEAT, RISE_DICROTIC };

struct upstroke {
    float at;       /* the position of its steep part */
    float strength; /* how far the wave climbs in the steepest 150 ms */
    float likeness; /* to the most similar beat nearby; rhythm_find() fills it in */
    float top;      /* where the rise ends; infinite if it has not */
    int16_t foot;
    uint8_t role; /* an enum rise_role */
};

struct upstrokes {
    struct upstroke list[UPSTROKES_MAX];
    int count;
    float period; /* the usual distance between the beats; NaN for fewer than two */
};

/* Lists them all as weak, in order; the newest ones where there are too many. */
void rises_list(struct upstrokes *rises, const struct slope *slope);

/* The first beat after an index, or the count. */
int rises_next_beat(const struct upstrokes *rises, int index);
