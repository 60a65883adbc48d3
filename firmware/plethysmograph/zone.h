/* The range indicator: five zones split at 2.5 and 9.5 V on either side, with 200 mV of hysteresis. */
#pragma once

#include <stdint.h>

/* Zones count from -2 to 2, with 0 in the centre. The outer two are unfit for measuring. */
enum { ZONE_OUTER = 2 };

struct zone_indicator {
    int8_t present; /* where the signal is */
    int8_t shown;   /* the outermost recent one, so that a pulse or hum does not make it flicker */
    uint16_t away;  /* samples since the signal left the zone that is shown */
};

/* The zone that is shown moves outward at once, and otherwise after `hold_samples`. */
void zone_step(struct zone_indicator *indicator, float volts, uint16_t hold_samples);
