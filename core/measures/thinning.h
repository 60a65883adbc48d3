/* Brings a channel down to the rate that a measure needs, one sample at a time. The daemon and `analyze` both
 * pass their samples through it, so that their measures get the same tracing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* How neighbouring samples become one. */
enum thinning_method {
    THINNING_MEAN,  /* for a wave. If any of them has no value, the mean has none */
    THINNING_FIRST, /* for an oximeter's numbers, whose codes for no value must not enter a mean */
};

struct timed_value {
    double t, value;
};

/* Set the first two members, and zero the rest. */
struct thinning {
    double period_s;
    enum thinning_method method;

    /* The group of samples that is not yet closed. */
    struct timed_value first, sum;
    size_t count;
};

/* True if this sample closed the group before it, which is then in `thinned`. */
bool thinning_add(struct thinning *thinning, struct timed_value sample, struct timed_value *thinned);
/* Closes the last group. False if there is none. */
bool thinning_close(struct thinning *thinning, struct timed_value *thinned);
