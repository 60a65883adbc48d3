#include "core/measures/trace.h"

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

struct trace trace_of(const double *t, const double *v, size_t count)
{
    return (struct trace){t, v, count, usual_period(t, count)};
}

size_t trace_index(const struct trace *trace, double t)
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

struct trace trace_slice(const struct trace *trace, double from, double to)
{
    size_t first = trace_index(trace, from), end = trace_index(trace, to);
    if (!(from < to) || first >= end)
        return (struct trace){.period = trace->period};
    return (struct trace){trace->t + first, trace->v + first, end - first, trace->period};
}

double trace_start(const struct trace *trace)
{
    return trace->count ? trace->t[0] : NAN;
}

double trace_end(const struct trace *trace)
{
    return trace->count ? trace->t[trace->count - 1] + trace->period : NAN;
}

double trace_weight(const struct trace *trace, size_t i)
{
    double step = i + 1 < trace->count ? trace->t[i + 1] - trace->t[i] : INFINITY;
    return step <= GAP_PERIODS * trace->period ? step : trace->period;
}

double trace_mean(const struct trace *trace, double from, double to)
{
    struct sweep sweep = sweep_from(trace, from);
    return from < to ? sweep_mean(&sweep, from, to) : NAN;
}

double trace_around(const struct trace *trace, double t, double width)
{
    double half = fmax(width, GAP_PERIODS * trace->period) / 2;
    return trace_mean(trace, t - half, t + half);
}

static size_t count_up_to(const struct trace *trace, double level)
{
    size_t count = 0;
    for (size_t i = 0; i < trace->count; i++)
        count += trace->v[i] <= level;
    return count;
}

/* By halving the range of values, since there is no memory to sort in. */
double trace_quantile(const struct trace *trace, double from, double to, double share)
{
    struct trace span = trace_slice(trace, from, to);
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

double trace_known_s(const struct trace *trace, double from, double to)
{
    struct trace span = trace_slice(trace, from, to);
    double seconds = 0;
    for (size_t i = 0; i < span.count; i++)
        seconds += isnan(span.v[i]) ? 0 : trace_weight(&span, i);
    return seconds;
}

struct holes trace_holes(const struct trace *trace, double from, double to)
{
    struct trace span = trace_slice(trace, from, to);
    struct holes holes = {0, 0};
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

static struct fit weighted_fit(const struct trace *trace, double from, double to, bool tapered)
{
    struct trace span = trace_slice(trace, from, to);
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
        return (struct fit){centre, NAN, NAN};
    return (struct fit){centre + x / total, y / total, (total * xy - x * y) / spread};
}

struct fit trace_fit(const struct trace *trace, double from, double to)
{
    return weighted_fit(trace, from, to, false);
}

struct fit trace_fit_tapered(const struct trace *trace, double from, double to)
{
    return weighted_fit(trace, from, to, true);
}

double fit_at(const struct fit *fit, double t)
{
    return fit->level + fit->slope * (t - fit->t);
}

struct sweep sweep_from(const struct trace *trace, double t)
{
    size_t first = trace_index(trace, t);
    return (struct sweep){.trace = trace, .first = first, .end = first};
}

double sweep_mean(struct sweep *sweep, double from, double to)
{
    const struct trace *trace = sweep->trace;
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

struct extreme trace_extreme(const struct trace *trace, double from, double to, double width, enum side side)
{
    struct trace span = trace_slice(trace, from, to);
    struct sweep sweep = sweep_from(trace, from - width);
    struct extreme best = {NAN, NAN};
    for (size_t i = 0; i < span.count; i++) {
        double mean = sweep_around(&sweep, span.t[i], width);
        if (!isnan(mean) && !(side * mean <= side * best.value))
            best = (struct extreme){span.t[i], mean};
    }
    return best;
}

static double find_beyond(const struct trace *trace, double from, double to, double width, enum side side,
                          double level, bool last)
{
    struct trace span = trace_slice(trace, from, to);
    struct sweep sweep = sweep_from(trace, from - width);
    double found = NAN;
    for (size_t i = 0; i < span.count && (last || isnan(found)); i++) {
        if (side * sweep_around(&sweep, span.t[i], width) >= side * level)
            found = span.t[i];
    }
    return found;
}

double trace_first(const struct trace *trace, double from, double to, double width, enum side side,
                   double level)
{
    return find_beyond(trace, from, to, width, side, level, false);
}

double trace_last(const struct trace *trace, double from, double to, double width, enum side side,
                  double level)
{
    return find_beyond(trace, from, to, width, side, level, true);
}
