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

float beat_log_age_s(const struct beat_log *log, int index)
{
    return (float)microseconds_between(log, 0, index) / (float)US_PER_S;
}

void beat_log_add(struct beat_log *log, int64_t t_us, struct logged_beat beat)
{
    if (log->count == BEAT_LOG_SIZE)
        log->count--;
    float since_newest_s = (float)(t_us - log->newest_us) / (float)US_PER_S;
    while (log->count > 0 && since_newest_s + beat_log_age_s(log, log->count - 1) > MAX_AGE_S)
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

int beat_log_intervals(const struct beat_log *log, float span_s, float intervals[BEAT_LOG_SIZE])
{
    int count = 0;
    for (int i = 0; i + 1 < log->count && beat_log_age_s(log, i + 1) <= span_s; i++) {
        if (log->beats[i].counts_for_rate)
            intervals[count++] = beat_log_interval_s(log, i);
    }
    return count;
}

/* The ratio is averaged over this span, which holds four beats at 30 bpm. It takes three ratios to reject
 * one. */
static const float RATIO_SPAN_S = 6.5f;
enum { MIN_RATIOS = 3 };

/* Where noise leaves a standard error above this, which is half a point of saturation on the generic curve,
 * the span is doubled. Both are choices. */
static const float PRECISE_RATIO_ERROR = 0.025f;
static const float NOISY_RATIO_SPAN_S = 13;

/* The first reading has nothing to be checked against. It needs more ratios, until the log covers the span or
 * holds this many beats. Both numbers are empirical. */
enum { FIRST_READING_MIN_RATIOS = 5, FIRST_READING_BEATS = 8 };

static const struct light_summary NO_LIGHT = {.ratio = NAN, .perfusion_pct = NAN, .error = NAN};

static bool has_enough_ratios(const struct beat_log *log, int count)
{
    if (count < MIN_RATIOS)
        return false;
    bool first_reading =
        log->count < FIRST_READING_BEATS && beat_log_age_s(log, log->count - 1) < RATIO_SPAN_S;
    return !first_reading || count >= FIRST_READING_MIN_RATIOS;
}

/* The mean change between neighbours is about the standard deviation of noise, and a true trend adds little.
 */
static float standard_error(const float *values, int count)
{
    float change = 0;
    for (int i = 1; i < count; i++)
        change += fabsf(values[i] - values[i - 1]);
    return change / (float)(count - 1) / sqrtf((float)count);
}

static struct light_summary summarise_light(const struct beat_log *log, int newest, float span_s)
{
    float ratios[BEAT_LOG_SIZE];
    float perfusions[BEAT_LOG_SIZE];
    int count = 0;
    const float until_s = beat_log_age_s(log, newest) + span_s;
    for (int i = newest; i < log->count && beat_log_age_s(log, i) < until_s; i++) {
        if (isnan(log->beats[i].ratio))
            continue;
        ratios[count] = log->beats[i].ratio;
        perfusions[count] = log->beats[i].perfusion_pct;
        count++;
    }
    if (!has_enough_ratios(log, count))
        return NO_LIGHT;

    struct light_summary summary = {.newest_us = beat_log_time_us(log, newest)};
    summary.error = standard_error(ratios, count);
    summary.ratio = trimmed_mean_of_few(ratios, count);
    summary.perfusion_pct = median_of_few(perfusions, count);
    return summary;
}

struct light_summary beat_log_light(const struct beat_log *log)
{
    int newest = 0;
    while (newest < log->count && isnan(log->beats[newest].ratio))
        newest++;
    if (newest == log->count)
        return NO_LIGHT;

    struct light_summary summary = summarise_light(log, newest, RATIO_SPAN_S);
    if (isnan(summary.error) || summary.error > PRECISE_RATIO_ERROR)
        summary = summarise_light(log, newest, NOISY_RATIO_SPAN_S);
    return summary;
}
