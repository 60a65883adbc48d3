/* A recorded channel as the examinations see it, and the statistics they take of its spans.
 * A span includes `from` and not `to`. A statistic of a span without values is NaN, and a span with NaN for
 * an end is empty. So a time that was not found passes through later steps as NaN, and is checked once. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct tracing {
    const double *t; /* seconds, never falling */
    const double *v; /* NaN where the value is not known */
    size_t count;
    double period; /* the usual time between samples */
};

/* Borrows the arrays. A zeroed tracing stands for a channel that was not recorded. */
struct tracing tracing_of(const double *t, const double *v, size_t count);
struct tracing tracing_slice(const struct tracing *tracing, double from, double to);

/* Both are NaN for an empty tracing. The end lies one period after the last sample. */
double tracing_start(const struct tracing *tracing);
double tracing_end(const struct tracing *tracing);

/* The first sample at or after `t`; `count` if there is none. */
size_t tracing_index(const struct tracing *tracing, double t);

/* For a search at the times `origin + step * step_s`: the step after this one, or the first that may lie
 * within `reach_s` of a sample. A file can pause for years, as where an instrument's clock was set. Beyond
 * the last sample it is INT64_MAX. */
int64_t tracing_next_step(const struct tracing *tracing, double origin, double step_s, int64_t step,
                          double reach_s);
/* The seconds that a sample stands for: up to the next one, but never across a gap. */
double tracing_weight(const struct tracing *tracing, size_t i);

double tracing_mean(const struct tracing *tracing, double from, double to);
double tracing_median(const struct tracing *tracing, double from, double to);

/* The mean of a window centred on `t`, which is widened where it might hold no sample. */
double tracing_around(const struct tracing *tracing, double t, double width);

/* The seconds of the span that have a value. */
double tracing_known_s(const struct tracing *tracing, double from, double to);

/* The longest time without a sample, and the longest without a value. */
struct longest_gaps {
    double no_sample_s, no_value_s;
};
struct longest_gaps tracing_longest_gaps(const struct tracing *tracing, double from, double to);

/* The least-squares line: `level` at time `t`, and its slope per second. */
struct fit {
    double t, level, slope;
};
struct fit tracing_fit(const struct tracing *tracing, double from, double to);

/* The same with the span's ends weighted down (Hann), which keeps pulse and breath out of the slope. */
struct fit tracing_fit_tapered(const struct tracing *tracing, double from, double to);
double fit_at(const struct fit *fit, double t);

/* Means over a window that only moves forward, at constant cost for each step. */
struct moving_mean {
    const struct tracing *tracing;
    size_t first, end; /* the samples in the window */
    size_t known;      /* how many of them have a value */
    double sum;
};

/* No window may begin before `t`. */
struct moving_mean moving_mean_from(const struct tracing *tracing, double t);
double moving_mean_over(struct moving_mean *mean, double from, double to);

/* The mean centred on `t`; NaN unless half of the window has values. */
double moving_mean_around(struct moving_mean *mean, double t, double width);

enum side { SIDE_BELOW = -1, SIDE_ABOVE = 1 };

/* Where the centred mean over `width` is highest (SIDE_ABOVE) or lowest. */
struct extreme {
    double t, value;
};
struct extreme tracing_extreme(const struct tracing *tracing, double from, double to, double width,
                               enum side side);

/* Whether that mean, taken within the span alone, ever departs from `level` by more than this share of it. */
bool tracing_departs(const struct tracing *tracing, double from, double to, double width, double level,
                     double share);

/* The first and the last time at which that mean is at or beyond `level`; NaN if it never is. */
double tracing_first(const struct tracing *tracing, double from, double to, double width, enum side side,
                     double level);
double tracing_last(const struct tracing *tracing, double from, double to, double width, enum side side,
                    double level);

void sort_values(double *values, size_t count);
/* Sorts the values. NaN if there are none. */
double median_in_place(double *values, size_t count);
