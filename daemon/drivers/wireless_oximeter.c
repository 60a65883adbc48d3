/* The wireless oximeter's base station, which measures nothing itself: each sensor that it hears
 * becomes a device of its own. */
#include "protocol/wireless_oximeter.h"

#include <math.h>

#include "daemon/devices/driver.h"
#include "daemon/drivers/battery.h"
#include "protocol/cobs.h"

enum {
    OFF_AFTER_REPORTS = WIRELESS_RATE_HZ / 2, /* longer than a sensor takes to find its gain */
    BATTERY_LOW_PCT = 15,
    BATTERY_MENDED_PCT = 20,
};

struct station {
    struct cobs_reader reader;
    uint8_t payload[WIRELESS_LONG_REPORT];
    bool last_was_long;
};

struct sensor {
    unsigned reports, empty_reports;
    struct battery_estimate battery;
};

static const struct stream_desc pleth_stream = {
    .name = "pleth",
    .rate_hz = WIRELESS_RATE_HZ,
    .channel_count = 1,
    .channels = {{"pleth", "", CHANNEL_U16}},
};
static const struct stream_desc vitals_stream = {
    .name = "vitals",
    .rate_hz = 1,
    .channel_count = 3,
    .channels = {{"pulse_bpm", "bpm", CHANNEL_F32},
                 {"spo2_pct", "%", CHANNEL_F32},
                 {"battery_pct", "%", CHANNEL_F32}},
};

static double known(unsigned value)
{
    return value ? (double)value : NAN;
}

static void init_sensor(struct device *device)
{
    device_declare(device, &pleth_stream);
    device_declare(device, &vitals_stream);
    device_derive(device, &(struct pulse_source){.stream = "pleth", .wave = "pleth", .beats_only = true});
}

static void show_battery(struct device *device, int pct)
{
    struct sensor *sensor = device_state(device);
    double now_s = (double)device_clock_us(device) / 1e6;
    if (pct > 0)
        battery_note(&sensor->battery, pct, now_s);
    device_set_number(device, "battery_pct", known(pct));
    device_set_number(device, "battery_left_min",
                      pct > 0 ? floor(battery_left_s(&sensor->battery, now_s) / 60) : NAN);
    if (pct > 0 && (pct <= BATTERY_LOW_PCT || pct >= BATTERY_MENDED_PCT))
        device_warn(device, "battery_low", pct <= BATTERY_LOW_PCT,
                    "the sensor's battery is low: charge or change it");
}

static void show_finger(struct device *device, const struct wireless_report *report)
{
    struct sensor *sensor = device_state(device);
    bool empty = !report->pleth && !report->pulse_bpm && !report->spo2_pct;
    sensor->empty_reports = empty ? sensor->empty_reports + 1 : 0;
    bool off = sensor->empty_reports >= OFF_AFTER_REPORTS;
    device_set_flag(device, "sensor_off", off);
    device_warn(device, "sensor_off", off,
                "the sensor is off: put a finger in it, and shade it from bright light");
}

static void take_report(struct device *device, const struct wireless_report *report)
{
    struct sensor *sensor = device_state(device);
    /* The battery's history stays: the clock below runs only while the sensor does. */
    if (!device_connected(device))
        sensor->reports = sensor->empty_reports = 0;
    device_heard(device);
    show_finger(device, report);
    device_clock_count(device, 1.0 / WIRELESS_RATE_HZ);
    device_emit(device, "pleth", (double[]){known(report->pleth)});
    if (sensor->reports++ % WIRELESS_RATE_HZ != 0)
        return;
    device_emit(device, "vitals",
                (double[]){known(report->pulse_bpm), known(report->spo2_pct), known(report->battery_pct)});
    device_set_text(device, "signal", report->pulse_bpm ? "ok" : report->pleth ? "searching" : "no_signal");
    show_battery(device, report->battery_pct);
}

static void init_station(struct device *device)
{
    device_count(device, "bad_frames", 0);
}

static void open_station(struct device *device)
{
    struct station *station = device_state(device);
    cobs_reader_init(&station->reader, station->payload, sizeof station->payload);
    station->last_was_long = false;
    device_set_progress(device, "waiting for a sensor to report");
}

static bool route_report(struct device *device, const uint8_t *bytes, size_t size)
{
    struct station *station = device_state(device);
    struct wireless_report report;
    if (!wireless_decode(bytes, size, &report))
        return false;
    /* A long report that lost two bytes on a terminal must not pass for sensor 1's: it may be another
     * patient's. It takes a second short one to show that the station has changed. */
    bool suspect = station->last_was_long && size == WIRELESS_SHORT_REPORT && !device_has_packets(device);
    station->last_was_long = size == WIRELESS_LONG_REPORT;
    if (suspect)
        return false;
    device_heard(device);
    take_report(device_child(device, report.sensor), &report);
    return true;
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    if (device_has_packets(device)) {
        device_count(device, "bad_frames", !route_report(device, bytes, size));
        return;
    }
    struct station *station = device_state(device);
    const uint8_t *end = bytes + size;
    enum cobs_result result;
    while ((result = cobs_read(&station->reader, &bytes, end)) != COBS_MORE) {
        if (result == COBS_BROKEN || !route_report(device, station->payload, station->reader.size))
            device_count(device, "bad_frames", 1);
    }
}

static const struct driver sensor_driver = {
    .name = "wireless-oximeter",
    .summary = "A finger sensor of the wireless oximeter",
    .state_size = sizeof(struct sensor),
    .init = init_sensor,
};

const struct driver wireless_oximeter_driver = {
    .name = "wireless-oximeter",
    .summary = "Wireless pulse oximeter: a base station with up to eight finger sensors",
    .line = {.baud = WIRELESS_BAUD},
    .usb_hid = true,
    .silence_hint = "The base station sends only what its sensors do: is one switched on, and within reach?",
    .child = &sensor_driver,
    .max_children = WIRELESS_MAX_SENSORS,
    .state_size = sizeof(struct station),
    .init = init_station,
    .open = open_station,
    .receive = receive,
};
