/* A recorded channel as the examinations see it, and the statistics they take of its spans.
 * A span includes `from` and not `to`. A statistic of a span without values is NaN. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct tracing {
    const double *t; /* seconds, never falling */
    const double *v; /* NaN where the value is not known */
    size_t count;
    double period; /* the usual time between samples */
};

/* Borrows the arrays. A zeroed trace stands for a channel that was not recorded. */
struct tracing tracing_of(const double *t, const double *v, size_t count);
struct tracing tracing_slice(const struct tracing *trace, double from, double to);

/* Both are NaN for an empty trace. The end lies one period after the last sample. */
double tracing_start(const struct tracing *trace);
double tracing_end(const struct tracing *trace);

/* The first sample at or after `t`; `count` if there is none. */
size_t tracing_index(const struct tracing *trace, double t);

/* The seconds that a sample stands for: up to the next one, but never across a gap. */
double tracing_weight(const struct tracing *trace, size_t i);

double tracing_mean(const struct tracing *trace, double from, double to);
double tracing_around(const struct tracing *trace, double t, double width);
double tracing_quantile(const struct tracing *trace, double from, double to, double share);
double tracing_known_s(const struct tracing *trace, double from, double to);

/* The longest time without a sample, and the longest without a value. */
struct holes {
    double no_sample_s, no_value_s;
};
struct holes tracing_holes(const struct tracing *trace, double from, double to);

/* The least-squares line: `level` at time `t`, and its slope per second. */
struct fit {
    double t, level, slope;
};
struct fit tracing_fit(const struct tracing *trace, double from, double to);

/* The same with the span's ends weighted down (Hann), which keeps pulse and breath out of the slope. */
struct fit tracing_fit_tapered(const struct tracing *trace, double from, double to);
double fit_at(const struct fit *fit, double t);

/* Means over a window that only moves forward, at constant cost for each step. */
struct sweep {
    const struct tracing *trace;
    size_t first, end, known;
    double sum;
};
struct sweep sweep_from(const struct tracing *trace, double t);
double sweep_mean(struct sweep *sweep, double from, double to);

/* The mean centred on `t`; NaN unless half of the window has values. */
double sweep_around(struct sweep *sweep, double t, double width);

enum side { SIDE_BELOW = -1, SIDE_ABOVE = 1 };

/* Where the centred mean over `width` is highest (SIDE_ABOVE) or lowest. */
struct extreme {
    double t, value;
};
struct extreme tracing_extreme(const struct tracing *trace, double from, double to, double width,
                               enum side side);

/* The first and the last time at which that mean is at or beyond `level`; NaN if it never is. */
double tracing_first(const struct tracing *trace, double from, double to, double width, enum side side,
                     double level);
double tracing_last(const struct tracing *trace, double from, double to, double width, enum side side,
                    double level);

/* Sorts the values. NaN if there are none. */
double median_in_place(double *values, size_t count);
