/* Turns a board's clock into the host's. A link can only add delay, so the least delayed arrivals show best
 * how the two clocks stand: they form the lower edge of arrival time against board time. The mapping follows
 * that edge in straight pieces, and never jumps back. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { CLOCK_FIT_BUCKETS = 128 };

struct clock_point {
    int64_t board_us;
    int64_t offset_us; /* arrival less board time */
};

/* Zeroed, it is ready. */
struct clock_fit {
    struct clock_point earliest[CLOCK_FIT_BUCKETS]; /* the least delayed arrival of each bucket */
    size_t count;
    int64_t bucket_end_us;
    int64_t arrival_us, piece_arrival_us;  /* the newest, and the one that started the present piece */
    int64_t piece_board_us, piece_host_us; /* where the present piece starts */
    double piece_drift;                    /* host time per board time, less 1 */
    double piece_slew;                     /* added to the drift, to close in on the edge */
};

/* Forgets everything, and pins this board time to this host time. */
void clock_fit_anchor(struct clock_fit *fit, int64_t board_us, int64_t host_us);
/* Notes that the sample of this board time arrived at this host time. */
void clock_fit_observe(struct clock_fit *fit, int64_t board_us, int64_t arrival_us);
/* Starts a new piece here, when one is due. Earlier board times must not be mapped afterwards. */
void clock_fit_steer(struct clock_fit *fit, int64_t board_us, double max_drift);
/* The host time of a board time. */
int64_t clock_fit_map(const struct clock_fit *fit, int64_t board_us);
