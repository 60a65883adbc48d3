#include "daemon/drivers/battery.h"

#include <math.h>
#include <stdbool.h>

/* A rise of this much is a charger or another battery. It is chosen well above a gauge's flicker. */
enum { RECHARGED_PCT = 5 };

void battery_note(struct battery_estimate *estimate, int pct, double now_s)
{
    bool is_first = estimate->lowest_pct == 0;
    bool is_recharged = pct >= estimate->lowest_pct + RECHARGED_PCT;
    if (is_first || is_recharged) {
        *estimate = (struct battery_estimate){.lowest_pct = pct};
        return;
    }
    if (pct >= estimate->lowest_pct)
        return;

    estimate->lowest_pct = pct;
    estimate->lowest_s = now_s;
    if (estimate->anchor_pct == 0) {
        estimate->anchor_pct = pct;
        estimate->anchor_s = now_s;
    }
}

double battery_left_s(const struct battery_estimate *estimate, double now_s)
{
    int fallen_pct = estimate->anchor_pct - estimate->lowest_pct;
    if (fallen_pct < 1)
        return NAN;

    double s_per_pct = (estimate->lowest_s - estimate->anchor_s) / fallen_pct;
    /* Until the gauge falls again, at most one percent has gone. */
    double used_since_s = fmin(now_s - estimate->lowest_s, s_per_pct);
    return estimate->lowest_pct * s_per_pct - used_since_s;
}
