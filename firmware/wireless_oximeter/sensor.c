#include "firmware/wireless_oximeter/sensor.h"

#include <assert.h>

#include "protocol/time_units.h"

_Static_assert((SENSOR_MAX_RESENDS + 1) * WIRELESS_ACKNOWLEDGE_MS < MS_PER_S / WIRELESS_RATE_HZ,
               "a report's last resend must come before the next report");

static void drive_leds(const struct wireless_sensor *sensor)
{
    for (enum wireless_led led = WIRELESS_RED; led < WIRELESS_LEDS; led++)
        wireless_hal_set_drive(sensor->packet.sensor, led, sensor->finger.colours[led].drive);
}

void wireless_sensor_start(struct wireless_sensor *sensor, int number)
{
    finger_init(&sensor->finger);
    sensor->packet = (struct wireless_packet){.sensor = (uint8_t)number};
    sensor->sends_left = 0;
    drive_leds(sensor);
}

/* The charge is taken to be linear in the voltage. It is at least 1, since 0 means "no value". */
static uint8_t battery_pct(int number)
{
    int32_t above_empty_mv = (int32_t)wireless_hal_battery_mv(number) - WIRELESS_BATTERY_EMPTY_MV;
    int32_t span_mv = WIRELESS_BATTERY_FULL_MV - WIRELESS_BATTERY_EMPTY_MV;
    int32_t pct = (100 * above_empty_mv + span_mv / 2) / span_mv;

    if (pct < 1)
        return 1;
    if (pct > 100)
        return 100;
    return (uint8_t)pct;
}

static void transmit(struct wireless_sensor *sensor, uint32_t now_ms)
{
    assert(sensor->sends_left > 0);

    wireless_hal_transmit(&sensor->packet);
    sensor->sent_ms = now_ms;
    sensor->sends_left--;
}

/* A new report replaces one that is still unacknowledged. */
static void send_report(struct wireless_sensor *sensor, const struct wireless_report *report, uint32_t now_ms)
{
    wireless_encode(report, sensor->packet.report);
    sensor->packet.sequence++;
    sensor->sends_left = 1 + SENSOR_MAX_RESENDS;
    transmit(sensor, now_ms);
}

static void resend_if_due(struct wireless_sensor *sensor, uint32_t now_ms)
{
    if (sensor->sends_left == 0)
        return;

    if (wireless_hal_acknowledged(sensor->packet.sensor))
        sensor->sends_left = 0;
    else if (now_ms - sensor->sent_ms >= WIRELESS_ACKNOWLEDGE_MS)
        transmit(sensor, now_ms);
}

void wireless_sensor_poll(struct wireless_sensor *sensor, uint32_t now_ms)
{
    uint8_t number = sensor->packet.sensor;
    struct wireless_report report = {.sensor = number};
    bool has_report = false;

    struct wireless_light light;
    if (wireless_hal_take_light(number, &light))
        has_report = finger_step(&sensor->finger, &light, &report);

    if (has_report) {
        drive_leds(sensor);
        report.battery_pct = battery_pct(number);
        send_report(sensor, &report, now_ms);
    } else {
        resend_if_due(sensor, now_ms);
    }
}
