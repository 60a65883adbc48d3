/* The plethysmograph on the rig, known only by what it says of itself. */
#pragma once

#include "tests/firmware/rig.h"

/* Returns once the board has described itself and balanced its gauges. */
void pleth_start(const char *keys);

/* "KEY=NUMBER ...", a choice by its index. Returns the board's reason: empty for success. */
const char *pleth_command(const char *changes);
double pleth_value(const char *key);
const char *pleth_choice(const char *key);
bool pleth_has_channel(const char *name);

struct pleth_trace {
    size_t count;
    double values[60000];
};

/* Valid until the next call. */
const struct pleth_trace *pleth_record(const char *channel, unsigned ms);
double pleth_mean(const char *channel, unsigned ms);
