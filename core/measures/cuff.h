/* The phases of one inflation, found from the cuff's measured pressure. */
#pragma once

#include "core/measures/tracing.h"

struct inflation {
    double top_mmhg;
    double start;     /* the pressure leaves its resting level */
    double reached;   /* it first comes near its top */
    double last_high; /* it is near its top for the last time */
    double release;   /* it falls steeply or is gone; the tracing's end if neither */
};

/* False unless the pressure passes 50 mmHg. Of several inflations this is the highest. */
bool cuff_find_inflation(const struct tracing *cuff, struct inflation *inflation);

/* Whether a cuff that was to be held lost more than a fifth of its pressure before its release. */
bool cuff_leaked(const struct tracing *cuff, const struct inflation *inflation);
