/* The wireless oximeter's reports: what a sensor sends by radio, and its base station hands on
 * over USB. On a terminal each report is one COBS frame. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    OXIMETER_RATE_HZ = 15,
    OXIMETER_MAX_SENSORS = 8,
    OXIMETER_SHORT_REPORT = 5, /* the original's: no sensor number and no battery */
    OXIMETER_LONG_REPORT = 7,
    OXIMETER_MIN_BPM = 30,
    OXIMETER_MAX_BPM = 300,
};

/* In each measured field 0 means "no value". */
struct oximeter_report {
    uint16_t pulse_bpm;
    uint8_t spo2_pct;
    uint16_t pleth;
    uint8_t sensor; /* from 1; a short report is from sensor 1 */
    uint8_t battery_pct;
};

void oximeter_encode(const struct oximeter_report *report, uint8_t bytes[OXIMETER_LONG_REPORT]);

/* False for bytes that no sensor sends. There is no checksum, so this is the only defence. A pulse
 * outside the sensors' range becomes "no value", and leaves the rest of the report standing. */
bool oximeter_decode(const uint8_t *bytes, size_t size, struct oximeter_report *report);
