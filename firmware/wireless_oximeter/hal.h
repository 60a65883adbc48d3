/* The wireless oximeter's own hardware: each sensor's LEDs, photodiode, battery and radio, and the base
 * station's radio. `number` is the sensor's, from 1, so that one program can hold them all. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "protocol/wireless_oximeter.h"

enum {
    WIRELESS_SAMPLE_RATE_HZ = 150,
    WIRELESS_DRIVE_MAX = 4095,
    WIRELESS_ACKNOWLEDGE_MS = 3, /* by then an acknowledgement has come, or none will */
};

enum wireless_led { WIRELESS_RED, WIRELESS_INFRARED, WIRELESS_LEDS };

/* The photodiode with each LED lit, and with neither. It saturates at UINT16_MAX. */
struct wireless_light {
    uint16_t lit[WIRELESS_LEDS], dark;
};

struct wireless_packet {
    uint8_t sensor;
    uint8_t sequence; /* the same in a resend, which the station must not forward twice */
    uint8_t report[WIRELESS_LONG_REPORT];
};

bool wireless_hal_take_light(int number, struct wireless_light *light);
/* The LED's light is proportional to it, from the next sample on. */
void wireless_hal_set_drive(int number, enum wireless_led led, uint16_t drive);
/* Of both AA cells together. */
uint16_t wireless_hal_battery_mv(int number);

/* The radio checks each packet's CRC itself: a packet arrives whole or not at all. */
void wireless_hal_transmit(const struct wireless_packet *packet);
/* Whether the packet that this sensor transmitted last was acknowledged. */
bool wireless_hal_acknowledged(int number);

bool wireless_hal_station_receive(struct wireless_packet *packet);
void wireless_hal_station_acknowledge(int number);
/* For testing hosts: whether to forward five bytes, as the first base station did. */
bool wireless_hal_short_reports(void);
