#include "protocol/oximeter.h"

#include "protocol/bytes.h"

/* Above any pulse that a miscounting sensor could report: such bytes are no report. */
enum { ABSURD_BPM = 1000 };

void oximeter_encode(const struct oximeter_report *report, uint8_t bytes[OXIMETER_LONG_REPORT])
{
    put_le16(bytes, report->pulse_bpm);
    bytes[2] = report->spo2_pct;
    put_le16(bytes + 3, report->pleth);
    bytes[5] = report->sensor;
    bytes[6] = report->battery_pct;
}

bool oximeter_decode(const uint8_t *bytes, size_t size, struct oximeter_report *report)
{
    if (size != OXIMETER_SHORT_REPORT && size != OXIMETER_LONG_REPORT)
        return false;
    *report = (struct oximeter_report){
        .pulse_bpm = get_le16(bytes),
        .spo2_pct = bytes[2],
        .pleth = get_le16(bytes + 3),
        .sensor = size == OXIMETER_LONG_REPORT ? bytes[5] : 1,
        .battery_pct = size == OXIMETER_LONG_REPORT ? bytes[6] : 0,
    };
    if (report->pulse_bpm >= ABSURD_BPM || report->spo2_pct > 100 || report->battery_pct > 100)
        return false;
    if (report->pulse_bpm < OXIMETER_MIN_BPM || report->pulse_bpm > OXIMETER_MAX_BPM)
        report->pulse_bpm = 0;
    return report->sensor >= 1 && report->sensor <= OXIMETER_MAX_SENSORS;
}
