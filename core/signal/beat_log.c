#include "core/signal/beat_log.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "core/signal/median.h"
#include "protocol/time_units.h"

/* Older beats are dropped. It is a choice: longer than any span below, and far short of the 71 minutes after
 * which a beat's 32-bit time wraps. */
static const float MAX_AGE_S = 60;

static uint32_t microseconds_between(const struct beat_log *log, int newer, int older)
{
    assert(newer >= 0 && newer <= older && older < log->count);
    return log->beats[newer].t_us - log->beats[older].t_us;
}

/* Counted from the newest beat. */
static float age_s(const struct beat_log *log, int index)
{
    return (float)microseconds_between(log, 0, index) / (float)US_PER_S;
}

void beat_log_add(struct beat_log *log, int64_t t_us, struct logged_beat beat)
{
    if (log->count == BEAT_LOG_SIZE)
        log->count--;
    float since_newest_s = (float)(t_us - log->newest_us) / (float)US_PER_S;
    while (log->count > 0 && since_newest_s + age_s(log, log->count - 1) > MAX_AGE_S)
        log->count--;

    memmove(log->beats + 1, log->beats, log->count * sizeof beat);
    beat.t_us = (uint32_t)t_us;
    log->beats[0] = beat;
    log->count++;
    log->newest_us = t_us;
    log->continuous = true;

    log->unread++;
    if (log->unread > log->count)
        log->unread = log->count;
}

int64_t beat_log_time_us(const struct beat_log *log, int index)
{
    return log->newest_us - microseconds_between(log, 0, index);
}

float beat_log_interval_s(const struct beat_log *log, int index)
{
    if (index + 1 >= log->count || !log->beats[index].has_interval)
        return NAN;
    return (float)microseconds_between(log, index, index + 1) / (float)US_PER_S;
}

/* Lists the intervals within the span that count for the rate, newest first, and returns how many. */
static int recent_intervals(const struct beat_log *log, float span_s, float intervals[BEAT_LOG_SIZE])
{
    int count = 0;
    for (int i = 0; i + 1 < log->count && age_s(log, i + 1) <= span_s; i++) {
        if (log->beats[i].counts_for_rate)
            intervals[count++] = beat_log_interval_s(log, i);
    }
    return count;
}

/* A rhythm is steady if it has this many intervals, and they change from one to the next by less than this
 * share on average. Both are empirical. */
enum { STEADY_MIN_INTERVALS = 3 };
static const float STEADY_MAX_CHANGE = 0.04f;

static bool is_steady(const float *intervals, int count)
{
    if (count < STEADY_MIN_INTERVALS)
        return false;

    float change = 0;
    float sum = 0;
    for (int i = 1; i < count; i++) {
        change += fabsf(intervals[i] - intervals[i - 1]);
        sum += intervals[i];
    }
    return change < STEADY_MAX_CHANGE * sum;
}

/* These are in median intervals, and empirical. Two intervals that together are shorter than the first were
 * split by a false beat. From the second on an interval is a pause, and under the third it ends in a
 * premature beat. */
static const float SPLIT_MAX_SUM = 1.15f;
static const float PAUSE_MIN_INTERVAL = 1.6f;
static const float PREMATURE_MAX_INTERVAL = 0.75f;

/* A mean, since a premature beat and its pause cancel in it. A pause with no premature beat before it hides a
 * beat that was too weak to see, and is left out. */
static float mean_interval(const float *intervals, int count)
{
    assert(count > 0 && count <= BEAT_LOG_SIZE);
    float sorted[BEAT_LOG_SIZE];
    memcpy(sorted, intervals, (size_t)count * sizeof *sorted);
    float median = median_of_few(sorted, count);

    float sum = 0;
    int terms = 0;
    for (int i = 0; i < count; i++) {
        bool has_earlier = i + 1 < count;
        bool split = has_earlier && intervals[i] + intervals[i + 1] < SPLIT_MAX_SUM * median;
        if (split) {
            i++; /* both parts are left out */
            continue;
        }

        bool compensatory = has_earlier && intervals[i + 1] < PREMATURE_MAX_INTERVAL * median;
        if (intervals[i] < PAUSE_MIN_INTERVAL * median || compensatory) {
            sum += intervals[i];
            terms++;
        }
    }
    return sum / (float)terms;
}

/* Up to two new intervals, as many as one odd beat spoils, are outliers if the first of them departs by this
 * share from a steady rhythm of this many intervals. Share and length are empirical. */
enum { MAX_OUTLIERS = 2, MIN_INTERVALS_BEFORE_OUTLIERS = 4 };
static const float OUTLIER_MIN_CHANGE = 0.15f;

/* How many of the newest intervals break a rhythm that was steady until then: a premature beat whose pause is
 * yet to come, or the start of an artefact. */
static int count_new_outliers(const float *intervals, int count)
{
    for (int outliers = MAX_OUTLIERS; outliers > 0; outliers--) {
        int earlier = count - outliers;
        if (earlier < MIN_INTERVALS_BEFORE_OUTLIERS || !is_steady(intervals + outliers, earlier))
            continue;
        if (fabsf(intervals[outliers - 1] / intervals[outliers] - 1) > OUTLIER_MIN_CHANGE)
            return outliers;
    }
    return 0;
}

/* An irregular rhythm needs a long mean to have a rate at all. A steady one takes a shorter mean, and one
 * that has just settled at a new rate the shortest. A rate is new if it differs by this share. All four are
 * empirical. */
static const float IRREGULAR_SPAN_S = 13;
static const float STEADY_SPAN_S = 7.5f;
static const float NEW_RATE_SPAN_S = 5;
static const float NEW_RATE_MIN_CHANGE = 0.12f;

/* One interval alone has nothing to be checked against. */
enum { RATE_MIN_INTERVALS = 2 };

float beat_log_pulse_bpm(const struct beat_log *log)
{
    float intervals[BEAT_LOG_SIZE];
    int count = recent_intervals(log, STEADY_SPAN_S, intervals);
    int outliers = count_new_outliers(intervals, count);
    if (outliers > 0)
        return S_PER_MINUTE / mean_interval(intervals + outliers, count - outliers);

    if (!is_steady(intervals, count)) {
        if (is_steady(intervals, count - 1))
            count--; /* the oldest is the tail of a disturbance */
        else
            count = recent_intervals(log, IRREGULAR_SPAN_S, intervals);
    }
    if (count < RATE_MIN_INTERVALS)
        return NAN;
    float interval_s = mean_interval(intervals, count);

    count = recent_intervals(log, NEW_RATE_SPAN_S, intervals);
    if (is_steady(intervals, count)) {
        float latest_s = mean_interval(intervals, count);
        if (fabsf(latest_s - interval_s) > NEW_RATE_MIN_CHANGE * interval_s)
            interval_s = latest_s;
    }
    return S_PER_MINUTE / interval_s;
}

/* A pulse is irregular if, over this span, the median change from one interval to the next exceeds this share
 * of the median interval. Both are empirical. */
static const float IRREGULARITY_SPAN_S = 30;
static const float IRREGULAR_MIN_CHANGE = 0.1f;

bool beat_log_is_irregular(const struct beat_log *log)
{
    float intervals[BEAT_LOG_SIZE];
    float changes[BEAT_LOG_SIZE];
    int count = recent_intervals(log, IRREGULARITY_SPAN_S, intervals);
    for (int i = 1; i < count; i++)
        changes[i - 1] = fabsf(intervals[i] - intervals[i - 1]);
    return median_of_few(changes, count - 1) > IRREGULAR_MIN_CHANGE * median_of_few(intervals, count);
}

/* The ratio is the median over this span, which holds four beats at 30 bpm. It takes three ratios for a
 * median to reject one. */
static const float RATIO_SPAN_S = 6.5f;
enum { MIN_RATIOS = 3 };

/* The first reading has nothing to be checked against. It needs more ratios, until the log covers the span or
 * holds this many beats. Both numbers are empirical. */
enum { FIRST_READING_MIN_RATIOS = 5, FIRST_READING_BEATS = 8 };

static bool has_enough_ratios(const struct beat_log *log, int count)
{
    if (count < MIN_RATIOS)
        return false;
    bool first_reading = log->count < FIRST_READING_BEATS && age_s(log, log->count - 1) < RATIO_SPAN_S;
    return !first_reading || count >= FIRST_READING_MIN_RATIOS;
}

struct light_summary beat_log_light(const struct beat_log *log)
{
    struct light_summary summary = {.ratio = NAN, .perfusion_pct = NAN, .spread = NAN};

    int newest = 0;
    while (newest < log->count && isnan(log->beats[newest].ratio))
        newest++;
    if (newest == log->count)
        return summary;
    summary.newest_us = beat_log_time_us(log, newest);

    float ratios[BEAT_LOG_SIZE];
    float perfusions[BEAT_LOG_SIZE];
    int count = 0;
    for (int i = newest; i < log->count && age_s(log, i) - age_s(log, newest) < RATIO_SPAN_S; i++) {
        if (isnan(log->beats[i].ratio))
            continue;
        ratios[count] = log->beats[i].ratio;
        perfusions[count] = log->beats[i].perfusion_pct;
        count++;
    }
    if (!has_enough_ratios(log, count))
        return summary;

    summary.perfusion_pct = median_of_few(perfusions, count);
    summary.ratio = median_of_few(ratios, count);
    for (int i = 0; i < count; i++)
        ratios[i] = fabsf(ratios[i] - summary.ratio);
    summary.spread = median_of_few(ratios, count);
    return summary;
}
