/* A finger sensor's program: it measures, and sends each report by radio until it is acknowledged. */
#pragma once

#include "firmware/wireless_oximeter/finger.h"

/* As on the original, a report is dropped after this many resends. */
enum { SENSOR_MAX_RESENDS = 15 };

struct wireless_sensor {
    struct finger finger;
    struct wireless_packet packet;
    uint8_t sends_left; /* 0 once the packet is acknowledged or given up */
    uint32_t sent_ms;
};

void wireless_sensor_start(struct wireless_sensor *sensor, int number);
void wireless_sensor_poll(struct wireless_sensor *sensor, uint32_t now_ms);
