/* Looks for the pulse in a trace: in full detail first, then beneath noise, tremor and movement. */
#pragma once

#include "core/signal/rhythm.h"

/* What was true until lately. */
struct pulse_prior {
    float period; /* in points; NaN for unknown */
    float ratio;  /* NaN for unknown */
    bool locked;  /* the last search found a pulse, and its beats are still coming */
};

enum pulse_finding {
    PULSE_NONE,
    PULSE_CLEAR,
    PULSE_UNDER_MOVEMENT, /* found in the difference of the colours: only its timing means anything */
    PULSE_AMBIGUOUS,      /* two rhythms, and no telling which is the heart's */
};

enum pulse_finding pulse_search(struct rhythm *rhythm, const struct trace *trace, float sign,
                                enum slope_detail finest, const struct pulse_prior *prior);

/* Whether two periods could be the same heart's within a few seconds. False for NaN. */
bool pulse_periods_agree(float a, float b);
