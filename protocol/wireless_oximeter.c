#include "protocol/wireless_oximeter.h"

#include "protocol/bytes.h"

/* Above any pulse that a miscounting sensor could report: such bytes are no report. */
enum { ABSURD_BPM = 1000 };

void wireless_encode(const struct wireless_report *report, uint8_t bytes[WIRELESS_LONG_REPORT])
{
    put_le16(bytes, report->pulse_bpm);
    bytes[2] = report->spo2_pct;
    put_le16(bytes + 3, report->pleth);
    bytes[5] = report->sensor;
    bytes[6] = report->battery_pct;
}

bool wireless_decode(const uint8_t *bytes, size_t size, struct wireless_report *report)
{
    if (size != WIRELESS_SHORT_REPORT && size != WIRELESS_LONG_REPORT)
        return false;
    *report = (struct wireless_report){
        .pulse_bpm = get_le16(bytes),
        .spo2_pct = bytes[2],
        .pleth = get_le16(bytes + 3),
        .sensor = size == WIRELESS_LONG_REPORT ? bytes[5] : 1,
        .battery_pct = size == WIRELESS_LONG_REPORT ? bytes[6] : 0,
    };
    if (report->pulse_bpm >= ABSURD_BPM || report->spo2_pct > 100 || report->battery_pct > 100)
        return false;
    if (report->pulse_bpm < WIRELESS_MIN_BPM || report->pulse_bpm > WIRELESS_MAX_BPM)
        report->pulse_bpm = 0;
    return report->sensor >= 1 && report->sensor <= WIRELESS_MAX_SENSORS;
}
