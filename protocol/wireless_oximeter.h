/* The wireless oximeter's reports: what a sensor sends by radio, and its base station hands on
 * over USB. On a terminal each report is one COBS frame. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    WIRELESS_BAUD = 115200,
    WIRELESS_RATE_HZ = 15,
    WIRELESS_MAX_SENSORS = 8,
    WIRELESS_SHORT_REPORT = 5, /* the original's: no sensor number and no battery */
    WIRELESS_LONG_REPORT = 7,
    WIRELESS_MAX_PADDED_REPORT = 64, /* the most that a full-speed USB endpoint carries */
    WIRELESS_MIN_BPM = 30,           /* the range that the sensors were designed for */
    WIRELESS_MAX_BPM = 300,
};

/* In each measured field 0 means "no value". */
struct wireless_report {
    uint16_t pulse_bpm;
    uint8_t spo2_pct;
    uint16_t pleth;
    uint8_t sensor; /* from 1; a short report is from sensor 1 */
    uint8_t battery_pct;
    bool is_short; /* as received: it did not name its sensor */
};

void wireless_encode(const struct wireless_report *report, uint8_t bytes[WIRELESS_LONG_REPORT]);

/* Zeros may follow a report of either size. False for bytes that no sensor sends. There is no checksum, so
 * this is the only defence. A pulse outside the sensors' range becomes "no value", and leaves the rest of the
 * report standing. */
bool wireless_decode(const uint8_t *bytes, size_t size, struct wireless_report *report);
