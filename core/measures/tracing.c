#include "core/measures/tracing.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "core/pi.h"

/* The period is the median of this many steps, a choice that is ample and fits the stack. */
enum { PERIOD_STEPS = 101 };

/* A tracing of one sample has no step to go by, and is given this period. */
static const double FALLBACK_PERIOD_S = 1;

/* A step is a gap from halfway between one period and two, which is where a sample is missing. */
static const double GAP_PERIODS = 1.5;

/* This many halvings find a median to a trillionth of the values' range. */
enum { MEDIAN_HALVINGS = 40 };

static int compare_doubles(const void *a, const void *b)
{
    double x = *(const double *)a;
    double y = *(const double *)b;
    if (x < y)
        return -1;
    return x > y ? 1 : 0;
}

void sort_values(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_doubles);
}

double median_in_place(double *values, size_t count)
{
    if (count == 0)
        return NAN;
    sort_values(values, count);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

/* The median of steps taken all over the tracing, which neither gaps nor repeated times disturb. */
static double usual_period(const double *t, size_t count)
{
    double steps[PERIOD_STEPS];
    size_t found = 0;
    size_t stride = count / PERIOD_STEPS + 1;
    for (size_t i = 1; i < count && found < PERIOD_STEPS; i++) {
        if (t[i] > t[i - 1] && i > found * stride)
            steps[found++] = t[i] - t[i - 1];
    }

    if (found == 0)
        return FALLBACK_PERIOD_S;
    return median_in_place(steps, found);
}

struct tracing tracing_of(const double *t, const double *v, size_t count)
{
    return (struct tracing){.t = t, .v = v, .count = count, .period = usual_period(t, count)};
}

size_t tracing_index(const struct tracing *tracing, double t)
{
    size_t low = 0;
    size_t high = tracing->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (tracing->t[middle] < t)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int64_t tracing_next_step(const struct tracing *tracing, double origin, double step_s, int64_t step,
                          double reach_s)
{
    int64_t next = step + 1;
    size_t sample = tracing_index(tracing, origin + (double)next * step_s - reach_s);
    if (sample == tracing->count)
        return INT64_MAX;

    double near_sample = floor((tracing->t[sample] - reach_s - origin) / step_s);
    return near_sample > (double)next ? (int64_t)near_sample : next;
}

struct tracing tracing_slice(const struct tracing *tracing, double from, double to)
{
    size_t first = tracing_index(tracing, from);
    size_t end = tracing_index(tracing, to);
    if (!(from < to) || first >= end)
        return (struct tracing){.period = tracing->period};

    return (struct tracing){
        .t = tracing->t + first,
        .v = tracing->v + first,
        .count = end - first,
        .period = tracing->period,
    };
}

double tracing_start(const struct tracing *tracing)
{
    if (tracing->count == 0)
        return NAN;
    return tracing->t[0];
}

double tracing_end(const struct tracing *tracing)
{
    if (tracing->count == 0)
        return NAN;
    return tracing->t[tracing->count - 1] + tracing->period;
}

double tracing_weight(const struct tracing *tracing, size_t i)
{
    assert(i < tracing->count);
    if (i + 1 == tracing->count)
        return tracing->period;
    double step = tracing->t[i + 1] - tracing->t[i];
    return step <= GAP_PERIODS * tracing->period ? step : tracing->period;
}

double tracing_mean(const struct tracing *tracing, double from, double to)
{
    if (!(from < to))
        return NAN;
    struct moving_mean mean = moving_mean_from(tracing, from);
    return moving_mean_over(&mean, from, to);
}

double tracing_around(const struct tracing *tracing, double t, double width)
{
    double half = fmax(width, GAP_PERIODS * tracing->period) / 2;
    return tracing_mean(tracing, t - half, t + half);
}

static size_t count_up_to(const struct tracing *tracing, double level)
{
    size_t count = 0;
    for (size_t i = 0; i < tracing->count; i++) {
        if (tracing->v[i] <= level)
            count++;
    }
    return count;
}

/* By halving the range of values, since there is no memory to sort in. */
double tracing_median(const struct tracing *tracing, double from, double to)
{
    struct tracing span = tracing_slice(tracing, from, to);
    double low = NAN;
    double high = NAN;
    for (size_t i = 0; i < span.count; i++) {
        low = fmin(low, span.v[i]);
        high = fmax(high, span.v[i]);
    }

    double rank = fmax(1, (double)count_up_to(&span, high) / 2);
    for (int i = 0; i < MEDIAN_HALVINGS && low < high; i++) {
        double middle = (low + high) / 2;
        if ((double)count_up_to(&span, middle) >= rank)
            high = middle;
        else
            low = middle;
    }
    return high;
}

double tracing_known_s(const struct tracing *tracing, double from, double to)
{
    struct tracing span = tracing_slice(tracing, from, to);
    double seconds = 0;
    for (size_t i = 0; i < span.count; i++) {
        if (!isnan(span.v[i]))
            seconds += tracing_weight(&span, i);
    }
    return seconds;
}

struct longest_gaps tracing_longest_gaps(const struct tracing *tracing, double from, double to)
{
    struct tracing span = tracing_slice(tracing, from, to);
    struct longest_gaps gaps = {0};
    double sampled_until = from;
    double known_until = from;
    for (size_t i = 0; i < span.count; i++) {
        gaps.no_sample_s = fmax(gaps.no_sample_s, span.t[i] - sampled_until);
        gaps.no_value_s = fmax(gaps.no_value_s, span.t[i] - known_until);
        sampled_until = span.t[i] + span.period;
        if (!isnan(span.v[i]))
            known_until = sampled_until;
    }

    gaps.no_sample_s = fmax(gaps.no_sample_s, to - sampled_until);
    gaps.no_value_s = fmax(gaps.no_value_s, to - known_until);
    return gaps;
}

enum weighting { EQUAL_WEIGHTS, HANN_WEIGHTS };

static struct fit weighted_fit(const struct tracing *tracing, double from, double to,
                               enum weighting weighting)
{
    /* Times are taken from the span's centre, which keeps the sums small and so precise. */
    struct tracing span = tracing_slice(tracing, from, to);
    double centre = (from + to) / 2;
    double total = 0;
    double x = 0;
    double y = 0;
    double xx = 0;
    double xy = 0;
    for (size_t i = 0; i < span.count; i++) {
        if (isnan(span.v[i]))
            continue;
        double dt = span.t[i] - centre;
        double weight = 1;
        if (weighting == HANN_WEIGHTS)
            weight = 1 + cos(2 * PI * dt / (to - from));

        total += weight;
        x += weight * dt;
        y += weight * span.v[i];
        xx += weight * dt * dt;
        xy += weight * dt * span.v[i];
    }

    double determinant = total * xx - x * x;
    if (!(determinant > 0))
        return (struct fit){.t = centre, .level = NAN, .slope = NAN};
    return (struct fit){
        .t = centre + x / total,
        .level = y / total,
        .slope = (total * xy - x * y) / determinant,
    };
}

struct fit tracing_fit(const struct tracing *tracing, double from, double to)
{
    return weighted_fit(tracing, from, to, EQUAL_WEIGHTS);
}

struct fit tracing_fit_tapered(const struct tracing *tracing, double from, double to)
{
    return weighted_fit(tracing, from, to, HANN_WEIGHTS);
}

double fit_at(const struct fit *fit, double t)
{
    return fit->level + fit->slope * (t - fit->t);
}

struct moving_mean moving_mean_from(const struct tracing *tracing, double t)
{
    size_t first = tracing_index(tracing, t);
    return (struct moving_mean){.tracing = tracing, .first = first, .end = first};
}

double moving_mean_over(struct moving_mean *mean, double from, double to)
{
    const struct tracing *tracing = mean->tracing;
    while (mean->end < tracing->count && tracing->t[mean->end] < to) {
        double entering = tracing->v[mean->end];
        if (!isnan(entering)) {
            mean->sum += entering;
            mean->known++;
        }
        mean->end++;
    }

    while (mean->first < mean->end && tracing->t[mean->first] < from) {
        double leaving = tracing->v[mean->first];
        if (!isnan(leaving)) {
            mean->sum -= leaving;
            mean->known--;
        }
        mean->first++;
    }

    if (mean->known == 0)
        return NAN;
    return mean->sum / (double)mean->known;
}

double moving_mean_around(struct moving_mean *mean, double t, double width)
{
    double value = moving_mean_over(mean, t - width / 2, t + width / 2);
    double known_s = (double)mean->known * mean->tracing->period;
    return known_s >= width / 2 ? value : NAN;
}

struct extreme tracing_extreme(const struct tracing *tracing, double from, double to, double width,
                               enum side side)
{
    struct tracing span = tracing_slice(tracing, from, to);
    struct moving_mean mean = moving_mean_from(tracing, from - width);
    struct extreme best = {.t = NAN, .value = NAN};
    for (size_t i = 0; i < span.count; i++) {
        double value = moving_mean_around(&mean, span.t[i], width);
        if (isnan(value))
            continue;
        if (isnan(best.value) || side * value > side * best.value)
            best = (struct extreme){.t = span.t[i], .value = value};
    }
    return best;
}

bool tracing_departs(const struct tracing *tracing, double from, double to, double width, double level,
                     double share)
{
    struct tracing span = tracing_slice(tracing, from, to);
    double highest = tracing_extreme(&span, from, to, width, SIDE_ABOVE).value;
    double lowest = tracing_extreme(&span, from, to, width, SIDE_BELOW).value;
    return highest > level * (1 + share) || lowest < level * (1 - share);
}

enum occurrence { FIRST, LAST };

static double find_beyond(const struct tracing *tracing, double from, double to, double width, enum side side,
                          double level, enum occurrence wanted)
{
    struct tracing span = tracing_slice(tracing, from, to);
    struct moving_mean mean = moving_mean_from(tracing, from - width);
    double found = NAN;
    for (size_t i = 0; i < span.count; i++) {
        double value = moving_mean_around(&mean, span.t[i], width);
        if (side * value >= side * level) {
            found = span.t[i];
            if (wanted == FIRST)
                break;
        }
    }
    return found;
}

double tracing_first(const struct tracing *tracing, double from, double to, double width, enum side side,
                     double level)
{
    return find_beyond(tracing, from, to, width, side, level, FIRST);
}

double tracing_last(const struct tracing *tracing, double from, double to, double width, enum side side,
                    double level)
{
    return find_beyond(tracing, from, to, width, side, level, LAST);
}
