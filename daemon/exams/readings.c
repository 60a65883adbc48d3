#include "daemon/exams/readings.h"

#include <math.h>

static const double BIN_S = LIVE_BIN_US / 1e6, LEVEL_S = 0.3;

void live_add(struct live *live, const struct sample_batch *batch, int channel, double sign)
{
    for (size_t i = 0; i < batch->count; i++) {
        double value = sign * batch->values[i * batch->desc->channel_count + channel];
        live->newest = batch->t_us[i] / LIVE_BIN_US;
        struct live_bin *bin = &live->bins[live->newest % LIVE_BINS];
        if (bin->number != live->newest)
            *bin = (struct live_bin){
                .number = live->newest,
                .sum = 0,
                .lowest = NAN,
                .highest = NAN,
                .count = 0,
            };
        bin->sum += value;
        bin->lowest = fmin(bin->lowest, value);
        bin->highest = fmax(bin->highest, value);
        bin->count++;
    }
}

void live_read(const struct live *live, int64_t now_us, struct live_reading *reading)
{
    double t[LIVE_BINS], means[LIVE_BINS], lowest = NAN, highest = NAN;
    size_t count = 0;
    bool fresh = live->newest > 0 && now_us / LIVE_BIN_US - live->newest < LIVE_BINS;
    for (int64_t number = live->newest - LIVE_BINS + 1; fresh && number <= live->newest; number++) {
        const struct live_bin *bin = &live->bins[number % LIVE_BINS];
        if (bin->number != number)
            continue;
        t[count] = (double)(number - live->newest) * BIN_S;
        means[count++] = bin->sum / (double)bin->count;
        lowest = fmin(lowest, bin->lowest);
        highest = fmax(highest, bin->highest);
    }
    struct tracing recent = {.t = t, .v = means, .count = count, .period = BIN_S};
    reading->level = tracing_mean(&recent, -LEVEL_S, BIN_S);
    reading->mean = tracing_mean(&recent, -LIVE_BINS * BIN_S, BIN_S);
    reading->slope = tracing_fit(&recent, -LIVE_BINS * BIN_S, BIN_S).slope;
    reading->swing = highest - lowest;
    reading->highest = fmax(reading->highest, reading->level);
}
