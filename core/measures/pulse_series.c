#include "core/measures/pulse_series.h"

#include <math.h>

/* The rhythm is the median of this many intervals, so that one missed or extra beat does not change it. */
enum { RHYTHM_INTERVALS = 3 };

/* No heart beats faster than 220 bpm in a strain. The limit keeps noise from being followed. */
static const double MIN_INTERVAL_S = 0.27;

/* A rise under this share of those on both sides of it is a dicrotic wave, or noise in a pause. It is a
 * choice: a true beat is seldom so much smaller than both its neighbours. */
static const double MIN_NEIGHBOUR_SHARE = 0.5;

/* Such a pause lasts no longer than this, which is 30 bpm. */
static const double MAX_PAUSE_S = 2;

static struct upstroke next_beat(const struct pulse_wave *wave, struct upstroke last, double to)
{
    struct upstroke next = pulse_after(wave, last, to);
    struct upstroke later = next;
    double largest_between = next.rise;

    while (largest_between < MIN_NEIGHBOUR_SHARE * last.rise) {
        later = pulse_after(wave, later, fmin(to, last.t + MAX_PAUSE_S));
        if (isnan(later.t))
            break;
        if (largest_between < MIN_NEIGHBOUR_SHARE * later.rise)
            next = later;
        largest_between = fmax(largest_between, later.rise);
    }
    return next;
}

static double recent_interval(const struct pulse_series *series)
{
    double intervals[RHYTHM_INTERVALS];
    for (size_t i = 0; i < RHYTHM_INTERVALS; i++) {
        const struct pulse *pulse = &series->pulses[series->count - 1 - i];
        intervals[i] = pulse->to - pulse->from;
    }
    return median_in_place(intervals, RHYTHM_INTERVALS);
}

void pulse_series_follow(struct pulse_series *series, const struct pulse_wave *wave, double from, double to)
{
    struct pulse_wave followed = *wave;
    struct pulse_shape previous = {.amplitude = NAN};
    struct upstroke beat = pulse_next(&followed, from, to);
    struct upstroke next = next_beat(&followed, beat, to);

    series->count = 0;
    while (!isnan(next.t) && series->count < PULSE_SERIES_SIZE) {
        struct pulse_shape shape = pulse_shape_between(&followed, beat.t, next.t);
        if (shape.amplitude > 0) {
            series->pulses[series->count++] = (struct pulse){
                .from = beat.t,
                .to = next.t,
                .amplitude = shape.amplitude,
                .drift = shape.drift,
                .shape_difference = previous.amplitude > 0 ? pulse_shape_difference(&shape, &previous) : NAN,
            };
        }
        previous = shape;

        /* Never slower than at first, since a slow rhythm that was followed by mistake would skip beats. */
        if (series->count >= RHYTHM_INTERVALS)
            followed.interval_s = fmin(wave->interval_s, fmax(MIN_INTERVAL_S, recent_interval(series)));
        beat = next;
        next = next_beat(&followed, beat, to);
    }
}

/* A beat ends at the next one's foot, which lies about this share of a beat before that upstroke. */
static const double FOOT_LEAD_BEATS = 0.125;

static double next_foot(const struct pulse *pulse)
{
    return pulse->to - FOOT_LEAD_BEATS * (pulse->to - pulse->from);
}

struct pulse_run pulse_series_within(const struct pulse_series *series, double from, double to)
{
    size_t first = 0;
    while (first < series->count && series->pulses[first].from < from)
        first++;

    size_t end = first;
    while (end < series->count && next_foot(&series->pulses[end]) < to)
        end++;
    return (struct pulse_run){.pulses = series->pulses + first, .count = end - first};
}
