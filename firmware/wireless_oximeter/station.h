/* The base station's program: it acknowledges the sensors' packets and hands each report on once. */
#pragma once

#include "firmware/wireless_oximeter/hal.h"

struct wireless_station {
    struct {
        bool heard;
        uint8_t sequence;
    } sensors[WIRELESS_MAX_SENSORS];
};

void wireless_station_start(struct wireless_station *station);
void wireless_station_poll(struct wireless_station *station);
