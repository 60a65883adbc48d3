#include "firmware/wireless_oximeter/gauge.h"

#include <math.h>

struct gauge_point {
    float mv, pct;
};

/* The design gives only the 3.2 V of fresh cells. The rest is our approximation of how alkaline cells fall
 * under a light load: quickly at first, slowly around 1.3 V each, and quickly again to 1 V. */
static const struct gauge_point points[] = {
    {2000, 0}, {2200, 8}, {2400, 22}, {2600, 50}, {2800, 75}, {3000, 92}, {3200, 100},
};
enum { LAST_SEGMENT = sizeof points / sizeof *points - 2 };

uint8_t gauge_pct(uint16_t battery_mv)
{
    int segment = 0;
    while (segment < LAST_SEGMENT && battery_mv > points[segment + 1].mv)
        segment++;

    const struct gauge_point *low = &points[segment];
    const struct gauge_point *high = low + 1;
    float share = ((float)battery_mv - low->mv) / (high->mv - low->mv);
    float pct = low->pct + share * (high->pct - low->pct);
    return (uint8_t)lroundf(fminf(fmaxf(pct, 1), 100));
}

uint16_t gauge_mv(float pct)
{
    int segment = 0;
    while (segment < LAST_SEGMENT && pct > points[segment + 1].pct)
        segment++;

    const struct gauge_point *low = &points[segment];
    const struct gauge_point *high = low + 1;
    float share = (pct - low->pct) / (high->pct - low->pct);
    return (uint16_t)lroundf(low->mv + share * (high->mv - low->mv));
}
