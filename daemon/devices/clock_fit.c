#include "daemon/devices/clock_fit.h"

#include <math.h>
#include <string.h>

enum {
    BUCKET_US = 2000000,
    PIECE_US = 1000000,
    MIN_BUCKETS_FOR_DRIFT = 5, /* over less time, jitter would pass for drift */
};
static const double SETTLE_US = 4e6;
/* An error that a slow link explains is mended gently, so that intervals stay true to 0.5 %. */
static const double LINK_ERROR_US = 200e3, GENTLE_SLEW = 0.005, FIRM_SLEW = 0.02;
/* Samples that come this much faster than real time say nothing of the clock, so their intervals stay. */
static const double OUTRUNNING = 1.5;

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
    if (fit->count > 0 && board_us < fit->bucket_end_us) {
        if (point.offset_us < fit->earliest[fit->count - 1].offset_us)
            fit->earliest[fit->count - 1] = point;
        return;
    }
    if (fit->count == CLOCK_FIT_BUCKETS)
        memmove(fit->earliest, fit->earliest + 1, --fit->count * sizeof point);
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
    int64_t middle_us = points[0].board_us + (points[count - 1].board_us - points[0].board_us) / 2;
    double drift = 0;
    for (size_t at = 0; at + 1 < count && points[at].board_us <= middle_us;) {
        size_t next = at + 1;
        for (size_t i = next + 1; i < count; i++) {
            if (slope(points[at], points[i]) <= slope(points[at], points[next]))
                next = i;
        }
        drift = slope(points[at], points[next]);
        at = next;
    }
    return drift;
}

static double offset_at(struct edge edge, int64_t board_us)
{
    return (double)edge.through.offset_us + edge.drift * (double)(board_us - edge.through.board_us);
}

static struct edge lower_edge(const struct clock_fit *fit, double max_drift)
{
    struct edge edge = {.through = fit->earliest[0], .drift = 0};
    if (fit->count >= MIN_BUCKETS_FOR_DRIFT)
        edge.drift = clamp(hull_drift(fit->earliest, fit->count), max_drift);
    for (size_t i = 1; i < fit->count; i++) {
        if ((double)fit->earliest[i].offset_us < offset_at(edge, fit->earliest[i].board_us))
            edge.through = fit->earliest[i];
    }
    return edge;
}

void clock_fit_steer(struct clock_fit *fit, int64_t board_us, double max_drift)
{
    if (fit->count == 0 || board_us - fit->piece_board_us < PIECE_US)
        return;
    struct edge edge = lower_edge(fit, max_drift);
    int64_t host_us = clock_fit_map(fit, board_us);
    double error_us = offset_at(edge, board_us) - (double)(host_us - board_us);
    bool outruns = (double)(board_us - fit->piece_board_us) >
                   OUTRUNNING * (double)(fit->arrival_us - fit->piece_arrival_us);
    fit->piece_board_us = board_us;
    fit->piece_host_us = host_us;
    fit->piece_arrival_us = fit->arrival_us;
    fit->piece_slew = 0;
    if (outruns)
        return;
    fit->piece_drift = edge.drift;
    fit->piece_slew = clamp(error_us / SETTLE_US, fabs(error_us) > LINK_ERROR_US ? FIRM_SLEW : GENTLE_SLEW);
}

int64_t clock_fit_map(const struct clock_fit *fit, int64_t board_us)
{
    double since_us = (double)(board_us - fit->piece_board_us);
    /* A long pause must not stretch a correction that was meant for a few seconds. */
    double slewed_us = fmin(since_us, SETTLE_US) * fit->piece_slew;
    return fit->piece_host_us + llround(since_us * (1 + fit->piece_drift) + slewed_us);
}
