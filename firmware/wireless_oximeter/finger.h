/* A sensor's measuring: from the photodiode's counts at 150 Hz to a report's values at 15 Hz. */
#pragma once

#include "core/signal/filter.h"
#include "core/signal/vitals.h"
#include "firmware/wireless_oximeter/hal.h"

struct finger_colour {
    uint16_t drive; /* what the LED should be given */
    float sum;      /* of its light since the last report */
    struct decimator decimator;
};

struct finger {
    struct finger_colour colours[WIRELESS_LEDS];
    bool saturated; /* by either colour, since the last report */
    int64_t t_us;   /* of the last report, counted from the start */
    struct filter wave_filter;
    struct vitals vitals;
};

void finger_init(struct finger *finger);

/* The light was taken with the colours' present drives. True for every tenth sample, with the
 * report's pulse, saturation and wave set. */
bool finger_step(struct finger *finger, const struct wireless_light *light, struct wireless_report *report);
