#include "protocol/wireless_oximeter.h"

#include "protocol/bytes.h"

/* Where each field of a report begins. A short report ends before SENSOR_AT. */
enum { PULSE_AT = 0, SPO2_AT = 2, PLETH_AT = 3, SENSOR_AT = 5, BATTERY_AT = 6 };

/* A pulse from here up means that the bytes are no report. The limit is a choice, far above what a sensor
 * that miscounts beats could report. */
enum { IMPOSSIBLE_BPM = 1000 };

void wireless_encode(const struct wireless_report *report, uint8_t bytes[WIRELESS_LONG_REPORT])
{
    put_le16(bytes + PULSE_AT, report->pulse_bpm);
    bytes[SPO2_AT] = report->spo2_pct;
    put_le16(bytes + PLETH_AT, report->pleth);
    bytes[SENSOR_AT] = report->sensor;
    bytes[BATTERY_AT] = report->battery_pct;
}

/* Whether the bytes are a report of `report_size`, with nothing but zeros after it. */
static bool has_size(const uint8_t *bytes, size_t size, size_t report_size)
{
    if (size < report_size || size > WIRELESS_MAX_PADDED_REPORT)
        return false;

    for (size_t i = report_size; i < size; i++) {
        if (bytes[i] != 0)
            return false;
    }
    return true;
}

bool wireless_decode(const uint8_t *bytes, size_t size, struct wireless_report *report)
{
    /* No sensor has the number 0, so a padded short report is never taken for a long one. */
    bool is_short = has_size(bytes, size, WIRELESS_SHORT_REPORT);
    if (!is_short && !has_size(bytes, size, WIRELESS_LONG_REPORT))
        return false;

    *report = (struct wireless_report){
        .pulse_bpm = get_le16(bytes + PULSE_AT),
        .spo2_pct = bytes[SPO2_AT],
        .pleth = get_le16(bytes + PLETH_AT),
        .sensor = 1,
        .is_short = is_short,
    };
    if (!is_short) {
        report->sensor = bytes[SENSOR_AT];
        report->battery_pct = bytes[BATTERY_AT];
    }

    if (report->pulse_bpm >= IMPOSSIBLE_BPM)
        return false;
    if (report->spo2_pct > 100 || report->battery_pct > 100)
        return false;

    if (report->pulse_bpm < WIRELESS_MIN_BPM || report->pulse_bpm > WIRELESS_MAX_BPM)
        report->pulse_bpm = 0;
    return report->sensor >= 1 && report->sensor <= WIRELESS_MAX_SENSORS;
}
