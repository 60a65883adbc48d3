#include "core/measures/thinning.h"

/* The share of the period after which a group is closed. It is chosen a little short of 1, so that jitter in
 * the samples' times cannot make groups of unequal size. */
static const double GROUP_SHARE_OF_PERIOD = 0.97;

bool thinning_close(struct thinning *thinning, struct timed_value *thinned)
{
    if (thinning->count == 0)
        return false;

    double count = (double)thinning->count;
    if (thinning->method == THINNING_FIRST)
        *thinned = thinning->first;
    else
        *thinned = (struct timed_value){.t = thinning->sum.t / count, .value = thinning->sum.value / count};

    thinning->sum = (struct timed_value){0};
    thinning->count = 0;
    return true;
}

bool thinning_add(struct thinning *thinning, struct timed_value sample, struct timed_value *thinned)
{
    bool has_closed = false;
    if (sample.t - thinning->first.t >= GROUP_SHARE_OF_PERIOD * thinning->period_s)
        has_closed = thinning_close(thinning, thinned);

    if (thinning->count == 0)
        thinning->first = sample;
    thinning->sum.t += sample.t;
    thinning->sum.value += sample.value;
    thinning->count++;
    return has_closed;
}
