/* The last two seconds of an input, for a step's gauge and its condition. Results never come from here. */
#pragma once

#include "model/exam/plan.h"
#include "protocol/stream.h"

/* Bins of a tenth of a second. Two seconds hold a whole beat down to 30 a minute. */
enum { RECENT_BIN_COUNT = 20 };

struct recent_bin {
    int64_t number; /* its time over the length of a bin */
    double sum, lowest, highest;
    size_t count;
};

/* A zeroed struct has no samples. */
struct recent_samples {
    struct recent_bin bins[RECENT_BIN_COUNT]; /* a ring */
    int64_t newest;                           /* the number of the newest bin */
};

/* A reading before any sample. */
extern const struct live_reading reading_unknown;

void recent_samples_add(struct recent_samples *recent, const struct sample_batch *batch, int channel,
                        double sign);
/* Renews all of the reading but its resting state. */
void recent_samples_read(const struct recent_samples *recent, int64_t now_us, struct live_reading *reading);
