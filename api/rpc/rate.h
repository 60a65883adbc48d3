/* Limits how often something happens, while allowing a burst: a token bucket. A zeroed struct is a full one.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "protocol/time_units.h"

struct rate {
    uint64_t at_ms; /* of the last rate_take() */
    double used;    /* of the burst */
};

/* Counts one event, or returns false if it would exceed the rate. */
static inline bool rate_take(struct rate *rate, uint64_t now_ms, double per_second, double burst)
{
    double regained = (double)(now_ms - rate->at_ms) * per_second / MS_PER_S;
    if (regained < rate->used)
        rate->used -= regained;
    else
        rate->used = 0;
    rate->at_ms = now_ms;

    if (rate->used + 1 > burst)
        return false;
    rate->used += 1;
    return true;
}
