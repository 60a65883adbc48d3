#include "core/measures/tracing.h"

#include <math.h>
#include <stdlib.h>

enum { PERIOD_PROBES = 101, QUANTILE_HALVINGS = 40 };
static const double GAP_PERIODS = 1.5;
static const double PI = 3.14159265358979323846;

static int compare_doubles(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

double median_in_place(double *values, size_t count)
{
    if (count == 0)
        return NAN;
    qsort(values, count, sizeof *values, compare_doubles);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

/* The median of steps taken all over the trace, which neither gaps nor repeated times disturb. */
static double usual_period(const double *t, size_t count)
{
    double steps[PERIOD_PROBES];
    size_t found = 0, stride = count / PERIOD_PROBES + 1;
    for (size_t i = 1; i < count && found < PERIOD_PROBES; i++) {
        if (t[i] > t[i - 1] && i > found * stride)
            steps[found++] = t[i] - t[i - 1];
    }
    return found ? median_in_place(steps, found) : 1;
}

struct tracing tracing_of(const double *t, const double *v, size_t count)
{
    return (struct tracing){.t = t, .v = v, .count = count, .period = usual_period(t, count)};
}

size_t tracing_index(const struct tracing *trace, double t)
{
    size_t low = 0, high = trace->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (trace->t[middle] < t)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct tracing tracing_slice(const struct tracing *trace, double from, double to)
{
    size_t first = tracing_index(trace, from), end = tracing_index(trace, to);
    if (!(from < to) || first >= end)
        return (struct tracing){.period = trace->period};
    return (struct tracing){
        .t = trace->t + first,
        .v = trace->v + first,
        .count = end - first,
        .period = trace->period,
    };
}

double tracing_start(const struct tracing *trace)
{
    return trace->count ? trace->t[0] : NAN;
}

double tracing_end(const struct tracing *trace)
{
    return trace->count ? trace->t[trace->count - 1] + trace->period : NAN;
}

double tracing_weight(const struct tracing *trace, size_t i)
{
    double step = i + 1 < trace->count ? trace->t[i + 1] - trace->t[i] : INFINITY;
    return step <= GAP_PERIODS * trace->period ? step : trace->period;
}

double tracing_mean(const struct tracing *trace, double from, double to)
{
    struct sweep sweep = sweep_from(trace, from);
    return from < to ? sweep_mean(&sweep, from, to) : NAN;
}

double tracing_around(const struct tracing *trace, double t, double width)
{
    double half = fmax(width, GAP_PERIODS * trace->period) / 2;
    return tracing_mean(trace, t - half, t + half);
}

static size_t count_up_to(const struct tracing *trace, double level)
{
    size_t count = 0;
    for (size_t i = 0; i < trace->count; i++)
        count += trace->v[i] <= level;
    return count;
}

/* By halving the range of values, since there is no memory to sort in. */
double tracing_quantile(const struct tracing *trace, double from, double to, double share)
{
    struct tracing span = tracing_slice(trace, from, to);
    double low = NAN, high = NAN;
    for (size_t i = 0; i < span.count; i++) {
        low = fmin(low, span.v[i]);
        high = fmax(high, span.v[i]);
    }
    double wanted = fmax(1, share * (double)count_up_to(&span, high));
    for (int i = 0; i < QUANTILE_HALVINGS && low < high; i++) {
        double middle = (low + high) / 2;
        if ((double)count_up_to(&span, middle) >= wanted)
            high = middle;
        else
            low = middle;
    }
    return high;
}

double tracing_known_s(const struct tracing *trace, double from, double to)
{
    struct tracing span = tracing_slice(trace, from, to);
    double seconds = 0;
    for (size_t i = 0; i < span.count; i++)
        seconds += isnan(span.v[i]) ? 0 : tracing_weight(&span, i);
    return seconds;
}

struct holes tracing_holes(const struct tracing *trace, double from, double to)
{
    struct tracing span = tracing_slice(trace, from, to);
    struct holes holes = {.no_sample_s = 0, .no_value_s = 0};
    double sampled_until = from, known_until = from;
    for (size_t i = 0; i <= span.count; i++) {
        double t = i < span.count ? span.t[i] : to;
        holes.no_sample_s = fmax(holes.no_sample_s, t - sampled_until);
        holes.no_value_s = fmax(holes.no_value_s, t - known_until);
        sampled_until = t + span.period;
        if (i < span.count && !isnan(span.v[i]))
            known_until = sampled_until;
    }
    return holes;
}

static struct fit weighted_fit(const struct tracing *trace, double from, double to, bool tapered)
{
    struct tracing span = tracing_slice(trace, from, to);
    double centre = (from + to) / 2, total = 0, x = 0, y = 0, xx = 0, xy = 0;
    for (size_t i = 0; i < span.count; i++) {
        if (isnan(span.v[i]))
            continue;
        double dt = span.t[i] - centre;
        double weight = tapered ? 1 + cos(2 * PI * dt / (to - from)) : 1;
        total += weight;
        x += weight * dt;
        y += weight * span.v[i];
        xx += weight * dt * dt;
        xy += weight * dt * span.v[i];
    }
    double spread = total * xx - x * x;
    if (!(spread > 0))
        return (struct fit){.t = centre, .level = NAN, .slope = NAN};
    return (struct fit){
        .t = centre + x / total,
        .level = y / total,
        .slope = (total * xy - x * y) / spread,
    };
}

struct fit tracing_fit(const struct tracing *trace, double from, double to)
{
    return weighted_fit(trace, from, to, false);
}

struct fit tracing_fit_tapered(const struct tracing *trace, double from, double to)
{
    return weighted_fit(trace, from, to, true);
}

double fit_at(const struct fit *fit, double t)
{
    return fit->level + fit->slope * (t - fit->t);
}

struct sweep sweep_from(const struct tracing *trace, double t)
{
    size_t first = tracing_index(trace, t);
    return (struct sweep){.trace = trace, .first = first, .end = first};
}

double sweep_mean(struct sweep *sweep, double from, double to)
{
    const struct tracing *trace = sweep->trace;
    for (; sweep->end < trace->count && trace->t[sweep->end] < to; sweep->end++) {
        if (!isnan(trace->v[sweep->end])) {
            sweep->sum += trace->v[sweep->end];
            sweep->known++;
        }
    }
    for (; sweep->first < sweep->end && trace->t[sweep->first] < from; sweep->first++) {
        if (!isnan(trace->v[sweep->first])) {
            sweep->sum -= trace->v[sweep->first];
            sweep->known--;
        }
    }
    return sweep->known ? sweep->sum / (double)sweep->known : NAN;
}

double sweep_around(struct sweep *sweep, double t, double width)
{
    double mean = sweep_mean(sweep, t - width / 2, t + width / 2);
    return (double)sweep->known * sweep->trace->period >= width / 2 ? mean : NAN;
}

struct extreme tracing_extreme(const struct tracing *trace, double from, double to, double width,
                               enum side side)
{
    struct tracing span = tracing_slice(trace, from, to);
    struct sweep sweep = sweep_from(trace, from - width);
    struct extreme best = {.t = NAN, .value = NAN};
    for (size_t i = 0; i < span.count; i++) {
        double mean = sweep_around(&sweep, span.t[i], width);
        if (!isnan(mean) && !(side * mean <= side * best.value))
            best = (struct extreme){.t = span.t[i], .value = mean};
    }
    return best;
}

static double find_beyond(const struct tracing *trace, double from, double to, double width, enum side side,
                          double level, bool last)
{
    struct tracing span = tracing_slice(trace, from, to);
    struct sweep sweep = sweep_from(trace, from - width);
    double found = NAN;
    for (size_t i = 0; i < span.count && (last || isnan(found)); i++) {
        if (side * sweep_around(&sweep, span.t[i], width) >= side * level)
            found = span.t[i];
    }
    return found;
}

double tracing_first(const struct tracing *trace, double from, double to, double width, enum side side,
                     double level)
{
    return find_beyond(trace, from, to, width, side, level, false);
}

double tracing_last(const struct tracing *trace, double from, double to, double width, enum side side,
                    double level)
{
    return find_beyond(trace, from, to, width, side, level, true);
}
