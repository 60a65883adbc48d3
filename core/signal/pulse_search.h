/* Searches a trace for the pulse: as it is first, then with noise, breathing, tremor and movement removed. */
#pragma once

#include "core/signal/oximetry.h"
#include "core/signal/usual_pulse.h"

enum pulse_finding {
    PULSE_NONE,
    PULSE_CLEAR,
    PULSE_UNDER_MOVEMENT, /* found in the difference of the colours: only its timing means anything */
    PULSE_AMBIGUOUS,      /* a rhythm, but it may not be the heart's */
};

struct pulse_search {
    const struct trace *trace;
    const struct usual_pulse *usual;
    float sign;            /* 1 for a wave that rises with each beat, -1 for one that falls */
    enum band widest_band; /* the first to be tried */
    bool light_clipped;

    /* The results. */
    struct rhythm rhythm;  /* the best guess where there is no pulse */
    struct oximetry light; /* of the last four seconds, where there are two colours */
};

enum pulse_finding pulse_search_run(struct pulse_search *search);
