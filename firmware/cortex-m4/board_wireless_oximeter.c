/* The base station and one sensor on the MPS2, which has no photodiode or radio. A variable holds the
 * packet between them, and the light is a stand-in: a pulse of 75 bpm with a ratio of ratios of 0.6. */
#include "firmware/cortex-m4/port.h"
#include "firmware/cortex-m4/stand_in.h"
#include "firmware/wireless_oximeter/sensor.h"
#include "firmware/wireless_oximeter/station.h"
#include "protocol/time_units.h"

enum { AMBIENT_COUNTS = 3000, COUNTS_PER_DRIVE = 30, BATTERY_MV = 2860 };

static struct wireless_sensor sensor;
static struct wireless_station station;
static uint16_t drives[WIRELESS_LEDS];
static volatile uint32_t converted;
static uint32_t taken;
static struct wireless_packet radio_packet;
static bool packet_waiting;
static bool acknowledged;

static void end_conversion(void)
{
    converted++;
}

bool wireless_hal_take_light(int number, struct wireless_light *light)
{
    /* The share of each colour that a beat takes. */
    static const float pulsing_shares[WIRELESS_LEDS] = {[WIRELESS_RED] = 0.012f, [WIRELESS_INFRARED] = 0.02f};

    (void)number;
    if (taken == converted)
        return false;

    uint32_t now_ms = (uint32_t)((uint64_t)MS_PER_S * taken / WIRELESS_SAMPLE_RATE_HZ);
    float blood = (float)stand_in_pulse(now_ms) / STAND_IN_HEIGHT;
    taken++;

    light->dark = AMBIENT_COUNTS;
    for (int led = 0; led < WIRELESS_LEDS; led++) {
        float transmitted = 1 - pulsing_shares[led] * blood;
        float counts = AMBIENT_COUNTS + (float)drives[led] * COUNTS_PER_DRIVE * transmitted;
        light->lit[led] = counts < UINT16_MAX ? (uint16_t)counts : UINT16_MAX;
    }
    return true;
}

void wireless_hal_set_drive(int number, enum wireless_led led, uint16_t drive)
{
    (void)number;
    drives[led] = drive;
}

uint16_t wireless_hal_battery_mv(int number)
{
    (void)number;
    return BATTERY_MV;
}

void wireless_hal_transmit(const struct wireless_packet *packet)
{
    radio_packet = *packet;
    packet_waiting = true;
    acknowledged = false;
}

bool wireless_hal_acknowledged(int number)
{
    (void)number;
    return acknowledged;
}

bool wireless_hal_station_receive(struct wireless_packet *packet)
{
    bool received = packet_waiting;
    *packet = radio_packet;
    packet_waiting = false;
    return received;
}

void wireless_hal_station_acknowledge(int number)
{
    (void)number;
    acknowledged = true;
}

bool wireless_hal_short_reports(void)
{
    return false;
}

static void start(void)
{
    wireless_sensor_start(&sensor, 1);
    wireless_station_start(&station);
    port_timer_start(US_PER_S / WIRELESS_SAMPLE_RATE_HZ, end_conversion);
}

static void poll(void)
{
    wireless_sensor_poll(&sensor, hal_ms());
    wireless_station_poll(&station);
}

int main(void)
{
    static const struct firmware firmware = {.baud = WIRELESS_BAUD, .start = start, .poll = poll};
    port_run(&firmware);
}
