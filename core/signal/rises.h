/* The rises of a wave: the candidates among which upstrokes.h finds the beats. */
#pragma once

#include "core/signal/slope.h"

enum { RISES_MAX = 56 }; /* a whole trace at 6 Hz */

/* By this long after a beat's upstroke the heart has ended its ejection, and the dicrotic wave has begun. The
 * value is empirical. */
#define EJECTION_TIME POINTS(0.42f)

enum rise_role { RISE_WEAK, RISE_BEAT, RISE_DICROTIC };

struct rise {
    float position;   /* of its steep part */
    float strength;   /* how far the wave climbs in the steepest 150 ms */
    float similarity; /* its correlation with the most similar beat nearby; rhythm_find() fills it in */
    float top;        /* the position at which the rise ends; infinite if it has not */
    int16_t foot;     /* the position at which it begins */
    uint8_t role;     /* an enum rise_role */
};

struct rises {
    struct rise list[RISES_MAX];
    int count;
    float period; /* the median distance between the beats; NaN for fewer than two */
};

/* Lists them all as weak, in order; the newest ones where there are too many. */
void rises_list(struct rises *rises, const struct slope *slope);

/* The index of the first beat, or of the first one after an index. It is no less than the count if there is
 * none. */
int rises_first_beat(const struct rises *rises);
int rises_next_beat(const struct rises *rises, int index);
