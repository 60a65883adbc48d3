#include "firmware/plethysmograph/zone.h"

#include <assert.h>
#include <stdbool.h>
#include <stdlib.h>

/* The borders and their hysteresis are those of the original's indicator. */
static const float borders_v[] = {-9.5f, -2.5f, 2.5f, 9.5f};
#define HYSTERESIS_V 0.2f

/* The voltage above which the signal leaves this zone for the next higher one. */
static float upper_limit_v(int zone)
{
    assert(zone >= -ZONE_OUTER && zone < ZONE_OUTER);
    return borders_v[zone + ZONE_OUTER] + HYSTERESIS_V / 2;
}

static float lower_limit_v(int zone)
{
    assert(zone > -ZONE_OUTER && zone <= ZONE_OUTER);
    return borders_v[zone + ZONE_OUTER - 1] - HYSTERESIS_V / 2;
}

void zone_step(struct zone_indicator *indicator, float volts, uint16_t hold_samples)
{
    while (indicator->present < ZONE_OUTER && volts > upper_limit_v(indicator->present))
        indicator->present++;
    while (indicator->present > -ZONE_OUTER && volts < lower_limit_v(indicator->present))
        indicator->present--;

    bool has_left = indicator->present != indicator->shown;
    bool moved_outward = abs(indicator->present) > abs(indicator->shown);
    if (has_left && !moved_outward && indicator->away < hold_samples) {
        indicator->away++;
        return;
    }

    indicator->shown = indicator->present;
    indicator->away = 0;
}
