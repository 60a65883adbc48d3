/* A token bucket. A zeroed struct is a full one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct rate {
    uint64_t at_ms;
    double used;
};

static inline bool rate_take(struct rate *rate, uint64_t now_ms, double per_second, double burst)
{
    double refill = (double)(now_ms - rate->at_ms) * per_second / 1000;
    rate->used = refill < rate->used ? rate->used - refill : 0;
    rate->at_ms = now_ms;
    if (rate->used + 1 > burst)
        return false;
    rate->used += 1;
    return true;
}
