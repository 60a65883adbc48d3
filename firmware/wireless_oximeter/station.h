/* The base station's program: it acknowledges the sensors' packets and forwards each report once. */
#pragma once

#include "firmware/wireless_oximeter/hal.h"

/* The last packet of a sensor that was forwarded, by which its resends are recognized. */
struct forwarded_packet {
    bool exists;
    uint8_t sequence;
};

struct wireless_station {
    struct forwarded_packet last[WIRELESS_MAX_SENSORS];
};

void wireless_station_start(struct wireless_station *station);
void wireless_station_poll(struct wireless_station *station);
