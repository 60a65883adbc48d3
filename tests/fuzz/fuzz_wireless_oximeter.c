/* The wireless oximeter's reports, as they come from a terminal. */
#include <stdlib.h>

#include "protocol/cobs.h"
#include "protocol/wireless_oximeter.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t buffer[WIRELESS_LONG_REPORT];
    struct cobs_reader reader;
    cobs_reader_init(&reader, buffer, sizeof buffer);
    for (const uint8_t *end = data + size; data < end;) {
        struct wireless_report report;
        if (cobs_read(&reader, &data, end) != COBS_FRAME || !wireless_decode(buffer, reader.size, &report))
            continue;
        if (report.sensor < 1 || report.sensor > WIRELESS_MAX_SENSORS || report.spo2_pct > 100 ||
            report.pulse_bpm > WIRELESS_MAX_BPM || report.battery_pct > 100)
            abort();
    }
    return 0;
}
