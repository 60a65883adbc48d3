#include "daemon/devices/clock_fit.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "protocol/time_units.h"

/* The values in this file are choices. tests/daemon/test_time.c checks the accuracy that they give. */
enum {
    /* Each stretch of board time this long gives one point, so the fit covers about four minutes. */
    BUCKET_US = 2 * US_PER_S,
    /* The mapping keeps one slope for at least this much board time. */
    PIECE_US = US_PER_S,
    /* Over less time than these buckets cover, jitter would pass for drift. */
    MIN_BUCKETS_FOR_DRIFT = 5,
};

/* An error is corrected at the rate that would remove it in this time, up to the limits below. */
static const double SETTLE_US = 4 * US_PER_S;
/* An error up to this size may be a slow link's delay. It is corrected at the gentle rate, which keeps
 * intervals true to 0.5 %. A larger one is corrected at the firm rate. */
static const double LINK_ERROR_US = 200 * US_PER_MS;
static const double GENTLE_SLEW = 0.005;
static const double FIRM_SLEW = 0.02;
/* Samples that come this much faster than real time say nothing of the clock, so their intervals stay. */
static const double BURST_SPEED = 1.5;

/* A straight line of offset against board time. */
struct edge {
    struct clock_point through;
    double drift;
};

void clock_fit_anchor(struct clock_fit *fit, int64_t board_us, int64_t host_us)
{
    *fit = (struct clock_fit){.piece_board_us = board_us, .piece_host_us = host_us};
}

void clock_fit_observe(struct clock_fit *fit, int64_t board_us, int64_t arrival_us)
{
    struct clock_point point = {.board_us = board_us, .offset_us = arrival_us - board_us};

    fit->arrival_us = arrival_us;
    if (fit->count == 0)
        fit->piece_arrival_us = arrival_us;

    bool is_in_last_bucket = fit->count > 0 && board_us < fit->bucket_end_us;
    if (is_in_last_bucket) {
        struct clock_point *earliest = &fit->earliest[fit->count - 1];
        if (point.offset_us < earliest->offset_us)
            *earliest = point;
        return;
    }

    if (fit->count == CLOCK_FIT_BUCKETS) {
        fit->count--;
        memmove(fit->earliest, fit->earliest + 1, fit->count * sizeof point);
    }
    fit->earliest[fit->count++] = point;
    fit->bucket_end_us = board_us + BUCKET_US;
}

static double clamp(double value, double limit)
{
    return fmax(-limit, fmin(limit, value));
}

static double slope(struct clock_point from, struct clock_point to)
{
    return (double)(to.offset_us - from.offset_us) / (double)(to.board_us - from.board_us);
}

/* Of the lines that pass under every point, the one nearest to them all is the edge of their lower
 * hull that spans their middle. This walks the hull up to there. */
static double hull_drift(const struct clock_point *points, size_t count)
{
    int64_t span_us = points[count - 1].board_us - points[0].board_us;
    int64_t middle_us = points[0].board_us + span_us / 2;
    double drift = 0;

    size_t corner = 0;
    while (corner + 1 < count && points[corner].board_us <= middle_us) {
        /* The next corner is the later point that is reached by the lowest slope. */
        size_t next = corner + 1;
        for (size_t i = next + 1; i < count; i++) {
            if (slope(points[corner], points[i]) <= slope(points[corner], points[next]))
                next = i;
        }
        drift = slope(points[corner], points[next]);
        corner = next;
    }
    return drift;
}

static double offset_at(struct edge edge, int64_t board_us)
{
    return (double)edge.through.offset_us + edge.drift * (double)(board_us - edge.through.board_us);
}

static struct edge lower_edge(const struct clock_fit *fit, double max_drift)
{
    assert(fit->count > 0);

    struct edge edge = {.through = fit->earliest[0]};
    if (fit->count >= MIN_BUCKETS_FOR_DRIFT)
        edge.drift = clamp(hull_drift(fit->earliest, fit->count), max_drift);

    /* The line is lowered until no point lies under it. */
    for (size_t i = 1; i < fit->count; i++) {
        struct clock_point point = fit->earliest[i];
        if ((double)point.offset_us < offset_at(edge, point.board_us))
            edge.through = point;
    }
    return edge;
}

void clock_fit_steer(struct clock_fit *fit, int64_t board_us, double max_drift)
{
    int64_t board_elapsed_us = board_us - fit->piece_board_us;
    if (fit->count == 0 || board_elapsed_us < PIECE_US)
        return;

    int64_t host_elapsed_us = fit->arrival_us - fit->piece_arrival_us;
    bool is_burst = (double)board_elapsed_us > BURST_SPEED * (double)host_elapsed_us;

    /* The new piece starts where the old one ends, so that times do not jump. */
    int64_t host_us = clock_fit_map(fit, board_us);
    fit->piece_board_us = board_us;
    fit->piece_host_us = host_us;
    fit->piece_arrival_us = fit->arrival_us;
    fit->piece_slew = 0;
    if (is_burst)
        return;

    struct edge edge = lower_edge(fit, max_drift);
    double error_us = offset_at(edge, board_us) - (double)(host_us - board_us);
    double max_slew = fabs(error_us) > LINK_ERROR_US ? FIRM_SLEW : GENTLE_SLEW;
    fit->piece_drift = edge.drift;
    fit->piece_slew = clamp(error_us / SETTLE_US, max_slew);
}

int64_t clock_fit_map(const struct clock_fit *fit, int64_t board_us)
{
    double since_us = (double)(board_us - fit->piece_board_us);
    /* A long pause must not stretch a correction that was meant for a few seconds. */
    double slewed_us = fmin(since_us, SETTLE_US) * fit->piece_slew;
    return fit->piece_host_us + llround(since_us * (1 + fit->piece_drift) + slewed_us);
}
