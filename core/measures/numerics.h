/* A number that an oximeter shows, such as its saturation or its pulse, over hours. Unlike a wave it has
 * codes for no value, and it is wrong for some seconds around each loss of the signal. */
#pragma once

#include "core/measures/tracing.h"

struct numeric_limits {
    double lowest, highest; /* anything outside is a code for no value */
    double spike;           /* a reading that is further from the median around it is an artefact */
    double recovery;        /* an excursion is over once it has gone back by this much */
};

struct numeric {
    struct tracing tracing;
    const struct numeric_limits *limits;
};

/* An artefact that leads into a loss of the signal, or out of one, is taken to last no longer than this. It
 * is a choice: about twice the slowest averaging that oximeters offer. */
enum { NUMERIC_MAX_ARTEFACT_S = 30 };

/* A sample's value; NaN where it has none. */
double numeric_reading(const struct numeric *numeric, size_t i);

/* The median of nine readings, a second apart and centred on `t`. NaN if there is no value at `t`. */
double numeric_smoothed(const struct numeric *numeric, double t);

/* Both count only the time with a value. */
double numeric_known_s(const struct numeric *numeric);
double numeric_mean(const struct numeric *numeric);

/* The highest (SIDE_ABOVE) or lowest reading that is no artefact. NaN if that cannot be told. */
double numeric_extreme(const struct numeric *numeric, enum side side);
