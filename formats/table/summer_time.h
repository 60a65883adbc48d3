/* A clock that tells local time without its zone, across a change to or from summer time. Many instruments'
 * clocks just run on, so the change is only sought where the written time jumps. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A zeroed struct is a clock that has not been changed. */
struct summer_time {
    int64_t shift_us; /* by how much it has been put forward in all */
    bool went_back;
    bool is_assumed; /* a change was taken from the jump alone, since the zone could not confirm it */
};

/* A step from one row to the next, on the wall clock. */
struct clock_step {
    bool is_dated; /* the times count from 1970; else from some midnight */
    int64_t first_us, from_us, to_us;
};

void summer_time_follow(struct summer_time *clock, const struct clock_step *step);
