/* The pulse rate of the logged beats, whether it is irregular, and how far it can be trusted. */
#pragma once

#include "core/signal/beat_log.h"

struct pulse_rate {
    float bpm;       /* NaN for too few beats */
    float certainty; /* 0 to 1; it falls as it becomes likely that beats were missed, or false ones counted */
    bool irregular;
};

/* The log must hold a beat. */
struct pulse_rate pulse_rate_measure(const struct beat_log *log);
