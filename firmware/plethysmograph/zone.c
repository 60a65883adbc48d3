#include "firmware/plethysmograph/zone.h"

#include <stdlib.h>

#define HYSTERESIS_V 0.2f

static float upper_border_v(int zone)
{
    static const float borders_v[] = {-9.5f, -2.5f, 2.5f, 9.5f};
    return borders_v[zone + ZONE_OUTER];
}

void zone_step(struct zone_indicator *indicator, float volts, uint16_t hold_samples)
{
    while (indicator->present < ZONE_OUTER && volts > upper_border_v(indicator->present) + HYSTERESIS_V / 2)
        indicator->present++;
    while (indicator->present > -ZONE_OUTER &&
           volts < upper_border_v(indicator->present - 1) - HYSTERESIS_V / 2)
        indicator->present--;

    if (indicator->present == indicator->shown || abs(indicator->present) > abs(indicator->shown) ||
        indicator->away++ >= hold_samples) {
        indicator->shown = indicator->present;
        indicator->away = 0;
    }
}
