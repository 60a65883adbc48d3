#include "firmware/wireless_oximeter/sensor.h"

_Static_assert((SENSOR_MAX_RESENDS + 1) * WIRELESS_ACKNOWLEDGE_MS < 1000 / WIRELESS_RATE_HZ,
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

/* At least 1, since 0 means "no value". */
static uint8_t battery_pct(int number)
{
    int32_t above_empty_mv = (int32_t)wireless_hal_battery_mv(number) - WIRELESS_BATTERY_EMPTY_MV;
    int32_t span_mv = WIRELESS_BATTERY_FULL_MV - WIRELESS_BATTERY_EMPTY_MV;
    int32_t pct = (100 * above_empty_mv + span_mv / 2) / span_mv;
    return (uint8_t)(pct < 1 ? 1 : pct > 100 ? 100 : pct);
}

static void transmit(struct wireless_sensor *sensor, uint32_t now_ms)
{
    wireless_hal_transmit(&sensor->packet);
    sensor->sent_ms = now_ms;
    sensor->sends_left--;
}

void wireless_sensor_poll(struct wireless_sensor *sensor, uint32_t now_ms)
{
    int number = sensor->packet.sensor;
    struct wireless_light light;
    struct wireless_report report = {.sensor = (uint8_t)number};
    if (wireless_hal_take_light(number, &light) && finger_step(&sensor->finger, &light, &report)) {
        drive_leds(sensor);
        report.battery_pct = battery_pct(number);
        wireless_encode(&report, sensor->packet.report);
        sensor->packet.sequence++;
        sensor->sends_left = 1 + SENSOR_MAX_RESENDS;
        transmit(sensor, now_ms);
    } else if (sensor->sends_left > 0 && wireless_hal_acknowledged(number)) {
        sensor->sends_left = 0;
    } else if (sensor->sends_left > 0 && now_ms - sensor->sent_ms >= WIRELESS_ACKNOWLEDGE_MS) {
        transmit(sensor, now_ms);
    }
}
