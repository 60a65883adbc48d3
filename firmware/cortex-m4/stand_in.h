/* A pulse for the images, since the MPS2 has no sensor. */
#pragma once

#include <stdint.h>

/* From -500 to 500 at 75 bpm: a triangle that rises fast and falls slowly. */
static inline int32_t stand_in_pulse(uint32_t now_ms)
{
    enum { BEAT_MS = 800, RISE_MS = 160 };
    int32_t ms = (int32_t)(now_ms % BEAT_MS);
    return (ms < RISE_MS ? 1000 * ms / RISE_MS : 1000 * (BEAT_MS - ms) / (BEAT_MS - RISE_MS)) - 500;
}
