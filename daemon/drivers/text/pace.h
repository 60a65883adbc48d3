/* Whether a board's lines come as fast as their times say. Its pace is the seconds of samples that arrive in
 * a second, which is 1 at the right rate. A pause, a backlog or a stall does not count as another pace. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PACE_SPANS = 11 };

/* From one arrival to the first that is a second later. */
struct pace_span {
    double board_us, host_us;
};

/* Zeroed, it is ready. */
struct pace {
    struct pace_span spans[PACE_SPANS]; /* the latest first */
    size_t count;
    bool has_begun;
    int64_t board_us, host_us; /* where the present span began */

    bool is_wrong;
    bool is_in_doubt; /* it is wrong, or looks so by too few spans to be sure */
    double factor;    /* the pace, while it is in doubt */
};

/* Notes the board's clock after an arrival. Returns whether the pace was judged anew. */
bool pace_observe(struct pace *pace, int64_t board_us, int64_t host_us);
