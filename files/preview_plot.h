/* A small plot of a stream's channels: the lowest and highest value in each of a few equal spans of time. */
#pragma once

#include <cjson/cJSON.h>

#include "protocol/stream.h"

/* A choice: about a point for each pixel of a small plot. It must be even. */
enum { PLOT_POINTS = 400 };

struct plot_point {
    double lowest, highest; /* NaN without a value */
};

struct plot {
    size_t channel_count, point_count;
    double step_s; /* it doubles whenever a row lies beyond the last point */
    struct plot_point points[STREAM_MAX_CHANNELS][PLOT_POINTS];
};

void plot_init(struct plot *plot, const struct stream_desc *desc);
/* `t` is in seconds from the start. */
void plot_add_row(struct plot *plot, double t, const double *values);
/* {step_s, min, max} */
cJSON *plot_to_json(const struct plot *plot, size_t channel);

/* A number with the digits that it would be stored with, or null. */
cJSON *preview_number(double value);
