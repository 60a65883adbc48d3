/* The last two seconds of an input, for a step's gauge and its condition. Results never come from here. */
#pragma once

#include "model/exam/kind.h"
#include "protocol/stream.h"

enum { LIVE_BINS = 20, LIVE_BIN_US = 100000 };

struct live {
    struct live_bin {
        int64_t number; /* its time over LIVE_BIN_US */
        double sum, lowest, highest;
        size_t count;
    } bins[LIVE_BINS];
    int64_t newest;
};

void live_add(struct live *live, const struct sample_batch *batch, int channel, double sign);
/* Renews all but the resting state. */
void live_read(const struct live *live, int64_t now_us, struct live_reading *reading);
