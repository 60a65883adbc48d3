#include "firmware/wireless_oximeter/sensor.h"

#include <assert.h>

#include "firmware/wireless_oximeter/gauge.h"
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
        report.battery_pct = gauge_pct(wireless_hal_battery_mv(number));
        send_report(sensor, &report, now_ms);
    } else {
        resend_if_due(sensor, now_ms);
    }
}
