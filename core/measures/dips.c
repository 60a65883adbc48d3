#include "core/measures/dips.h"

#include <math.h>

/* A dip lasts this long from the start of its fall to its recovery, as a scored breathing event does. */
enum { MIN_DIP_S = 10 };

/* The level is this percentile of the time before. A mean would sink with the dips of a severe night. */
static const double LEVEL_PERCENTILE = 0.8;

/* There is a level once this many of its seconds have a value. It is a choice. */
enum { MIN_LEVEL_S = 10 };

/* The first 3 points are lost within this time; anything slower is drift. It is empirical: of the dips that
 * this leaves out of three scored nights, most follow no breathing event. */
enum { MAX_FALL_S = 45 };

/* A dip ends when this share of its depth is recovered, since the next often begins before all of it is. */
static const double RECOVERED_SHARE = 2.0 / 3;

/* A fall that stays down has become the level once it is within this of it, which is the step in which
 * oximeters report. */
static const double SETTLED_PCT = 1;

/* A dip goes on across a loss of the signal of up to half its least length. It is a choice. */
enum { MAX_BRIDGED_S = 5 };

/* A file of 12 bits holds a fall of 3 points as one of 2.98, which must count. */
static const double ROUNDING_PCT = 0.05;

/* Each second is read this far into it, so that jitter in the times of whole seconds changes nothing. */
static const double READ_AT_S = 0.25;

static double time_of(const struct dip_search *search, long second)
{
    return tracing_start(&search->spo2->tracing) + (double)second;
}

static double saturation_at(const struct dip_search *search, long second)
{
    return numeric_smoothed(search->spo2, time_of(search, second) + READ_AT_S);
}

static bool is_at_end(const struct dip_search *search)
{
    return !(time_of(search, search->second) + READ_AT_S < tracing_end(&search->spo2->tracing));
}

static void advance(struct dip_search *search, double pct)
{
    search->recent[search->second % DIP_LEVEL_S] = pct;
    search->second++;
}

static void forget_recent(struct dip_search *search)
{
    for (size_t i = 0; i < DIP_LEVEL_S; i++)
        search->recent[i] = NAN;
}

void dip_search_init(struct dip_search *search, const struct numeric *spo2)
{
    *search = (struct dip_search){.spo2 = spo2};
    forget_recent(search);
}

/* NaN while too few seconds have a value. */
static double recent_level(const struct dip_search *search)
{
    double known[DIP_LEVEL_S];
    size_t count = 0;
    for (size_t i = 0; i < DIP_LEVEL_S; i++) {
        if (!isnan(search->recent[i]))
            known[count++] = search->recent[i];
    }

    if (count < MIN_LEVEL_S)
        return NAN;
    sort_values(known, count);
    return known[(size_t)ceil(LEVEL_PERCENTILE * (double)count) - 1];
}

/* The highest saturation that a fall to the present second can have come from. */
static double recent_top(const struct dip_search *search)
{
    double top = NAN;
    for (long back = 1; back <= MAX_FALL_S && search->second - back >= search->fall_from; back++)
        top = fmax(top, search->recent[(search->second - back) % DIP_LEVEL_S]);
    return top;
}

static bool has_fallen(double from_pct, double to_pct, double depth_pct)
{
    return from_pct - to_pct >= depth_pct - ROUNDING_PCT;
}

bool dip_is_as_deep_as(const struct dip *dip, double depth_pct)
{
    return has_fallen(dip->level_pct, dip->lowest_pct, depth_pct);
}

/* Passes the seconds without a value. True if they were few enough for a dip to go on across them. */
static bool pass_loss(struct dip_search *search)
{
    const struct tracing *tracing = &search->spo2->tracing;
    long lost_from = search->second;
    while (!is_at_end(search) && isnan(saturation_at(search, search->second))) {
        advance(search, NAN);

        /* A file may pause for years. */
        size_t next = tracing_index(tracing, time_of(search, search->second - 1));
        if (next < tracing->count && tracing->t[next] > time_of(search, search->second + DIP_LEVEL_S)) {
            forget_recent(search);
            search->second = (long)(tracing->t[next] - tracing_start(tracing));
        }
    }

    bool is_bridged = search->second - lost_from <= MAX_BRIDGED_S && !is_at_end(search);
    if (!is_bridged)
        search->fall_from = search->second;
    return is_bridged;
}

/* Advances to the second at which a fall is deep enough, and returns the level that it fell from. That is no
 * higher than the saturation has been since the last dip. NaN at the night's end. */
static double find_fall(struct dip_search *search)
{
    while (!is_at_end(search)) {
        double pct = saturation_at(search, search->second);
        if (isnan(pct)) {
            pass_loss(search);
            continue;
        }

        double top = recent_top(search);
        if (has_fallen(top, pct, DIP_MIN_DEPTH_PCT)) {
            double level = recent_level(search);
            if (has_fallen(level, pct, DIP_MIN_DEPTH_PCT))
                return fmin(level, top);
        }
        advance(search, pct);
    }
    return NAN;
}

/* The first of the seconds before the present one that have been under the level ever since. */
static long find_start(const struct dip_search *search, double level_pct)
{
    long start = search->second;
    while (start > search->fall_from && !(saturation_at(search, start - 1) >= level_pct - ROUNDING_PCT))
        start--;
    return start;
}

/* Advances past the dip, and returns the second at which it ends. What the oximeter showed just before it
 * lost the signal is no part of it. */
static long find_end(struct dip_search *search, long start, double level_pct)
{
    double lowest_pct = level_pct;
    while (!is_at_end(search)) {
        long second = search->second;
        double pct = saturation_at(search, second);
        if (isnan(pct)) {
            if (!pass_loss(search))
                return second - NUMERIC_MAX_ARTEFACT_S;
            continue;
        }

        lowest_pct = fmin(lowest_pct, pct);
        bool has_recovered = pct - lowest_pct >= RECOVERED_SHARE * (level_pct - lowest_pct) - ROUNDING_PCT;
        bool has_settled = second - start >= DIP_LEVEL_S && recent_level(search) < pct + SETTLED_PCT;
        if (has_recovered || has_settled)
            break;
        advance(search, pct);
    }

    search->fall_from = search->second;
    return search->second;
}

static struct dip describe_dip(const struct dip_search *search, long start, long end, double level_pct)
{
    struct dip dip = {
        .from = time_of(search, start),
        .to = time_of(search, end),
        .level_pct = level_pct,
        .lowest_pct = level_pct,
    };

    for (long second = start; second < end; second++) {
        double pct = saturation_at(search, second);
        if (pct < level_pct)
            dip.area_pct_s += level_pct - pct;
        if (pct < dip.lowest_pct) {
            dip.lowest_pct = pct;
            dip.lowest_t = time_of(search, second);
        }
    }
    return dip;
}

bool dip_search_next(struct dip_search *search, struct dip *dip)
{
    while (true) {
        double level_pct = find_fall(search);
        if (isnan(level_pct))
            return false;

        long start = find_start(search, level_pct);
        long end = find_end(search, start, level_pct);
        *dip = describe_dip(search, start, end, level_pct);
        if (end - start >= MIN_DIP_S && dip_is_as_deep_as(dip, DIP_MIN_DEPTH_PCT))
            return true;
    }
}
