/* Finds the desaturations of a night, one after another. docs/examination-methods.md gives the rule. */
#pragma once

#include "core/measures/numerics.h"
#include "core/measures/outcome.h"

enum { DIP_MIN_DEPTH_PCT = 3, DIP_LEVEL_S = 120 };

struct dip_search {
    const struct numeric *spo2;
    long second;                /* the next one to look at, counted from the first sample */
    long fall_from;             /* no fall begins before this: the end of the last dip or loss of signal */
    double recent[DIP_LEVEL_S]; /* the smoothed saturation of the seconds before `second`, as a ring */
};

void dip_search_init(struct dip_search *search, const struct numeric *spo2);
/* False once there are no more. */
bool dip_search_next(struct dip_search *search, struct dip *dip);

bool dip_is_as_deep_as(const struct dip *dip, double depth_pct);
