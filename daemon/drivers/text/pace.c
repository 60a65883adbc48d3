#include "daemon/drivers/text/pace.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "protocol/time_units.h"

/* The fit of the clock follows a pace that is off by up to 4 % (daemon/devices/clock_fit.c), so times and
 * pulse stay right until there. A wrong pace ends a little below, so that the warning does not flicker. */
static const double WRONG_FROM = 0.04;
static const double WRONG_UNTIL = 0.03;
/* A gross error shows in few spans, and a small one takes more to stand out from jitter. All are choices. */
static const double GROSS_ERROR = 0.2;
enum { SPANS_FOR_DOUBT = 2, SPANS_FOR_GROSS = 3, SPANS_FOR_SMALL = 7 };

/* By how much the latest spans are off. A pause moves their total, and jitter may move their median, so the
 * smaller of the two counts. */
static double error_of(const struct pace *pace, size_t count)
{
    double paces[PACE_SPANS];
    struct pace_span total = {0};
    for (size_t i = 0; i < count; i++) {
        paces[i] = pace->spans[i].board_us / pace->spans[i].host_us;
        total.board_us += pace->spans[i].board_us;
        total.host_us += pace->spans[i].host_us;
    }
    qsort(paces, count, sizeof *paces, number_compare);

    double by_median = paces[count / 2] - 1;
    double by_total = total.board_us / total.host_us - 1;
    if (by_median * by_total < 0)
        return 0;
    return fabs(by_median) < fabs(by_total) ? by_median : by_total;
}

static void judge(struct pace *pace)
{
    double gross_error = pace->count >= SPANS_FOR_GROSS ? error_of(pace, SPANS_FOR_GROSS) : 0;
    bool is_gross = fabs(gross_error) > GROSS_ERROR;
    double error = is_gross ? gross_error : error_of(pace, pace->count);

    pace->factor = 1 + error;
    pace->is_in_doubt = fabs(error) > (pace->is_wrong ? WRONG_UNTIL : WRONG_FROM);
    pace->is_wrong = pace->is_in_doubt && (is_gross || pace->is_wrong || pace->count >= SPANS_FOR_SMALL);
}

bool pace_observe(struct pace *pace, int64_t board_us, int64_t host_us)
{
    if (pace->has_begun && host_us - pace->host_us < US_PER_S)
        return false;

    if (pace->has_begun) {
        memmove(pace->spans + 1, pace->spans, (PACE_SPANS - 1) * sizeof *pace->spans);
        pace->spans[0] = (struct pace_span){
            .board_us = (double)(board_us - pace->board_us),
            .host_us = (double)(host_us - pace->host_us),
        };
        if (pace->count < PACE_SPANS)
            pace->count++;
    }
    pace->has_begun = true;
    pace->board_us = board_us;
    pace->host_us = host_us;

    if (pace->count < SPANS_FOR_DOUBT)
        return false;
    judge(pace);
    return true;
}
