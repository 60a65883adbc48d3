/* When a recording began: what its file tells of that, and what has to be guessed. */
#pragma once

#include <stdint.h>

#include "base/notes.h"
#include "base/problem.h"

/* The mark of a guessed start in our own CSV and EDF+, and the doubt that it gives. */
#define START_GUESS_MARK "start_is_guess"
#define START_MARKED_DOUBT "the file marks its start as a guess"

enum start_kind {
    START_UNKNOWN,
    START_TIME_OF_DAY, /* `us` counts from a midnight */
    START_AMBIGUOUS,   /* a date like 01/02/2024, which --date-order settles */
    START_LOCAL,       /* `us` counts from 1970 on a wall clock of unknown zone */
    START_UTC,
};

/* As a file tells it. */
struct told_start {
    enum start_kind kind;
    int64_t us;
    long line; /* where it stands, or 0 */

    /* For START_LOCAL and START_UTC. */
    const char *doubt; /* a constant sentence on why it is only a guess, or NULL */
    bool has_other;    /* a header's date may have the day or the month first, which gives `other_us` */
    int64_t other_us;
    bool precedes_change; /* the clock is put back later, so a time that comes twice is the first */
};

struct start {
    int64_t us; /* since the Unix epoch */
    bool is_guess;
};

/* What the file leaves open is guessed, so that a recording of that length ends by `latest_end_us`. Fails for
 * an ambiguous date. */
bool start_settle(struct start *start, const struct told_start *told, double duration_s,
                  int64_t latest_end_us, struct notes *notes, struct problem *problem);
