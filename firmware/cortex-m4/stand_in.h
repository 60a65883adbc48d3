/* A pulse for the images, since the MPS2 has no sensor. */
#pragma once

#include <stdint.h>

/* The pulse's height from foot to peak. */
enum { STAND_IN_HEIGHT = 1000 };

/* A triangle around 0 at 75 bpm, which rises fast and falls slowly. */
static inline int32_t stand_in_pulse(uint32_t now_ms)
{
    enum { BEAT_MS = 800, RISE_MS = 160, FALL_MS = BEAT_MS - RISE_MS };
    int32_t ms = (int32_t)(now_ms % BEAT_MS);

    int32_t above_foot;
    if (ms < RISE_MS)
        above_foot = STAND_IN_HEIGHT * ms / RISE_MS;
    else
        above_foot = STAND_IN_HEIGHT * (BEAT_MS - ms) / FALL_MS;
    return above_foot - STAND_IN_HEIGHT / 2;
}
