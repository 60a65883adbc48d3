/* The phases of one inflation, found from the cuff's measured pressure. */
#pragma once

#include "core/measures/tracing.h"

struct inflation {
    double top_mmhg;
    double start;     /* the pressure leaves its resting level */
    double reached;   /* it first comes near its top */
    double last_high; /* it is near its top for the last time */
    double release;   /* it falls steeply or is gone; the tracing's end if neither */
    double end;       /* it is gone; likewise */
};

/* False unless the pressure passes 50 mmHg. Of several inflations this is the one that is under way at
 * `near`, or else the highest. `near` may be NaN. */
bool cuff_find_inflation(const struct tracing *cuff, double near, struct inflation *inflation);

/* The part of an inflation in which the pressure is kept up, whatever overshoot came before it and however
 * the cuff is then released. */
struct cuff_hold {
    double mmhg; /* at its beginning */
    double from, to;
    bool ends_slowly; /* by a slow release, or by a leak: the pressure alone does not tell which */
    bool sags;        /* the pressure was not level up to its end */
};
struct cuff_hold cuff_find_hold(const struct tracing *cuff, const struct inflation *inflation);

/* Whether the pressure was falling in this span, or had lost a fifth. */
bool cuff_leaked(const struct tracing *cuff, const struct cuff_hold *hold, double from, double to);
