#include "core/signal/beat_log.h"

#include <math.h>
#include <string.h>

#include "core/signal/median.h"

static const float MEMORY_S = 60;
static const float IRREGULAR_SPAN_S = 13, STEADY_SPAN_S = 7.5f, NEW_RATE_SPAN_S = 5, RATIO_SPAN_S = 6.5f;

static float age_s(const struct beat_log *log, int index)
{
    return (float)(uint32_t)(log->beats[0].t_us - log->beats[index].t_us) / 1e6f;
}

void beat_log_add(struct beat_log *log, int64_t t_us, struct logged_beat beat)
{
    float pause_s = (float)(t_us - log->newest_us) / 1e6f;
    while (log->count > 0 && (log->count == BEAT_LOG_SIZE || pause_s + age_s(log, log->count - 1) > MEMORY_S))
        log->count--;
    memmove(log->beats + 1, log->beats, log->count++ * sizeof beat);
    beat.t_us = (uint32_t)t_us;
    log->beats[0] = beat;
    log->newest_us = t_us;
    log->untaken = log->untaken < log->count ? log->untaken + 1 : log->count;
    log->unbroken = true;
}

int64_t beat_log_time_us(const struct beat_log *log, int index)
{
    return log->newest_us - (uint32_t)(log->beats[0].t_us - log->beats[index].t_us);
}

float beat_log_interval_s(const struct beat_log *log, int index)
{
    if (index + 1 >= log->count || !log->beats[index].follows)
        return NAN;
    return (float)(uint32_t)(log->beats[index].t_us - log->beats[index + 1].t_us) / 1e6f;
}

/* Newest first. */
static int recent_intervals(const struct beat_log *log, float span_s, float *intervals)
{
    int count = 0;
    for (int i = 0; i + 1 < log->count && age_s(log, i + 1) <= span_s; i++)
        if (log->beats[i].counts)
            intervals[count++] = beat_log_interval_s(log, i);
    return count;
}

static bool is_steady(const float *intervals, int count)
{
    float change = 0, sum = 0;
    for (int i = 1; i < count; i++) {
        change += fabsf(intervals[i] - intervals[i - 1]);
        sum += intervals[i];
    }
    return count >= 3 && change < 0.04f * sum;
}

/* A mean, since a premature beat and its pause cancel in it. A pause with no early beat before it hides a
 * beat that was too weak to see, and is left out. */
static float mean_interval(const float *intervals, int count)
{
    float sorted[BEAT_LOG_SIZE], sum = 0;
    int terms = 0;
    memcpy(sorted, intervals, (size_t)count * sizeof *sorted);
    float usual = median_of_few(sorted, count);
    for (int i = 0; i < count; i++) {
        if (i + 1 < count && intervals[i] + intervals[i + 1] < 1.15f * usual) {
            i++; /* a false beat has split one interval in two */
            continue;
        }
        bool made_up_for = i + 1 < count && intervals[i + 1] < 0.75f * usual;
        if (intervals[i] < 1.6f * usual || made_up_for) {
            sum += intervals[i];
            terms++;
        }
    }
    return sum / (float)terms;
}

/* How many of the newest intervals break a rhythm that was steady until then: a premature beat whose pause is
 * yet to come, or the start of an artefact. */
static int count_strays(const float *intervals, int count)
{
    for (int strays = 2; strays > 0; strays--)
        if (count > strays + 3 && is_steady(intervals + strays, count - strays) &&
            fabsf(intervals[strays - 1] / intervals[strays] - 1) > 0.15f)
            return strays;
    return 0;
}

/* An irregular rhythm needs a long mean to have a rate at all. A steady one takes a shorter mean, and one
 * that has just settled at a new rate the shortest. */
float beat_log_pulse_bpm(const struct beat_log *log)
{
    float intervals[BEAT_LOG_SIZE];
    int count = recent_intervals(log, STEADY_SPAN_S, intervals);
    int strays = count_strays(intervals, count);
    if (strays > 0)
        return 60 / mean_interval(intervals + strays, count - strays);
    if (!is_steady(intervals, count) && is_steady(intervals, count - 1))
        count--; /* the oldest is the tail of a disturbance */
    else if (!is_steady(intervals, count))
        count = recent_intervals(log, IRREGULAR_SPAN_S, intervals);
    if (count < 2)
        return NAN;
    float interval = mean_interval(intervals, count);
    count = recent_intervals(log, NEW_RATE_SPAN_S, intervals);
    if (is_steady(intervals, count) && fabsf(mean_interval(intervals, count) - interval) > 0.12f * interval)
        interval = mean_interval(intervals, count);
    return 60 / interval;
}

struct light_summary beat_log_light(const struct beat_log *log)
{
    float ratios[BEAT_LOG_SIZE], perfusions[BEAT_LOG_SIZE], newest_s = 0;
    struct light_summary summary = {.ratio = NAN, .perfusion_pct = NAN, .spread = NAN, .newest_us = 0};
    int count = 0;
    for (int i = 0; i < log->count && (count == 0 || age_s(log, i) - newest_s < RATIO_SPAN_S); i++) {
        if (isnan(log->beats[i].ratio))
            continue;
        if (count == 0) {
            newest_s = age_s(log, i);
            summary.newest_us = beat_log_time_us(log, i);
        }
        ratios[count] = log->beats[i].ratio;
        perfusions[count++] = log->beats[i].perfusion_pct;
    }
    /* The first reading has nothing to be checked against, so it needs more beats or a longer time. */
    bool first = log->count < 8 && count > 0 && age_s(log, log->count - 1) < RATIO_SPAN_S;
    if (count < (first ? 5 : 3))
        return summary;
    summary.perfusion_pct = median_of_few(perfusions, count);
    summary.ratio = median_of_few(ratios, count);
    for (int i = 0; i < count; i++)
        ratios[i] = fabsf(ratios[i] - summary.ratio);
    summary.spread = median_of_few(ratios, count);
    return summary;
}
