/* A chart's axis: from values to coordinates, with round numbers for its ticks. */
#pragma once

#include <stdbool.h>

struct axis {
    double low, high;
    double start, end; /* their coordinates */
    double step;       /* between ticks */
};

/* Widens the range to whole steps, of which it takes about `ticks`. */
struct axis axis_for_values(double low, double high, int ticks, double start, double end);
/* Keeps the range, in seconds, and steps as a clock does. */
struct axis axis_for_time(double low, double high, int ticks, double start, double end);
/* A value beyond the range lies on its edge. */
double axis_place(const struct axis *axis, double value);
/* Whether any of the span lies within the range. */
bool axis_overlaps(const struct axis *axis, double from, double to);
