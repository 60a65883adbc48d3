/* The wireless oximeter's simulated hardware: up to eight sensors on the body's fingers, their
 * batteries, the room's light, and a radio that loses packets and acknowledgements. */
#include <math.h>

#include "core/signal/spo2_curve.h"
#include "firmware/wireless_oximeter/sensor.h"
#include "firmware/wireless_oximeter/station.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

#define NO_FINGER 500.0 /* light without a finger, over that through one */
#define NOISE_COUNTS 3.0

static const double counts_per_drive[WIRELESS_LEDS] = {18, 40};

static struct {
    double sensors, silent_sensor, spo2_step_pct, coupling, ambient;
    double radio_loss_pct, battery_pct, battery_drain_pct_h, short_reports, replay_vitals;
} keys;

static struct wireless_station station;

static struct sensor {
    struct wireless_sensor program;
    bool running;
    uint16_t drive[WIRELESS_LEDS];
    struct wireless_light light;
    bool sampled, on_air, acknowledged;
    struct wireless_packet packet;
    unsigned long transmissions;
} sensors[WIRELESS_MAX_SENSORS];

static unsigned sample_phase; /* in thousandths of a sample */

static const struct sim_key oximeter_keys[] = {
    {.name = "sensors",
     .help = "how many are switched on",
     .value = &keys.sensors,
     .initial = 1,
     .min = 0,
     .max = WIRELESS_MAX_SENSORS},
    {.name = "silent_sensor",
     .help = "the number of one that is out of the radio's reach",
     .value = &keys.silent_sensor,
     .initial = 0,
     .min = 0,
     .max = WIRELESS_MAX_SENSORS},
    {.name = "spo2_step_pct",
     .help = "each further sensor's finger has this much less saturation",
     .value = &keys.spo2_step_pct,
     .initial = 0,
     .min = 0,
     .max = 10},
    {.name = "coupling",
     .help = "light that passes the finger, over the usual",
     .value = &keys.coupling,
     .initial = 1,
     .min = 0,
     .max = 100},
    {.name = "ambient",
     .help = "the room's light, as a share of the converter's range",
     .value = &keys.ambient,
     .initial = 0.05,
     .min = 0,
     .max = 2},
    {.name = "radio_loss_pct",
     .help = "packets lost, and acknowledgements too",
     .value = &keys.radio_loss_pct,
     .initial = 5,
     .min = 0,
     .max = 100},
    {.name = "battery_pct",
     .help = "sensor 1's charge; each further one has 5 less",
     .value = &keys.battery_pct,
     .initial = 90,
     .min = 0,
     .max = 135},
    {.name = "battery_drain_pct_h",
     .help = "how fast it falls",
     .value = &keys.battery_drain_pct_h,
     .initial = 4,
     .min = 0,
     .max = 100000},
    {.name = "short_reports",
     .help = "five-byte reports, as the first base station sent",
     .value = &keys.short_reports,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "replay_vitals",
     .help = "the replayed columns are SPO2[,PULSE], and set the body",
     .value = &keys.replay_vitals,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = NULL},
};

static double charge_pct(int number)
{
    return fmin(keys.battery_pct - 5 * (number - 1), 100);
}

static bool powered(int number)
{
    return number <= keys.sensors && charge_pct(number) > 0;
}

bool wireless_hal_take_light(int number, struct wireless_light *light)
{
    struct sensor *sensor = &sensors[number - 1];
    bool sampled = sensor->sampled;
    *light = sensor->light;
    sensor->sampled = false;
    return sampled;
}

void wireless_hal_set_drive(int number, enum wireless_led led, uint16_t drive)
{
    sensors[number - 1].drive[led] = drive;
}

uint16_t wireless_hal_battery_mv(int number)
{
    double span_mv = WIRELESS_BATTERY_FULL_MV - WIRELESS_BATTERY_EMPTY_MV;
    return (uint16_t)round(WIRELESS_BATTERY_EMPTY_MV + span_mv * charge_pct(number) / 100);
}

static bool gets_through(int number)
{
    return number != keys.silent_sensor && 100 * noise_uniform() >= keys.radio_loss_pct;
}

void wireless_hal_transmit(const struct wireless_packet *packet)
{
    struct sensor *sensor = &sensors[packet->sensor - 1];
    sensor->packet = *packet;
    sensor->on_air = gets_through(packet->sensor);
    sensor->acknowledged = false;
    sensor->transmissions++;
}

bool wireless_hal_acknowledged(int number)
{
    return sensors[number - 1].acknowledged;
}

bool wireless_hal_station_receive(struct wireless_packet *packet)
{
    for (struct sensor *sensor = sensors; sensor < sensors + WIRELESS_MAX_SENSORS; sensor++) {
        if (sensor->on_air) {
            sensor->on_air = false;
            *packet = sensor->packet;
            return true;
        }
    }
    return false;
}

void wireless_hal_station_acknowledge(int number)
{
    sensors[number - 1].acknowledged = gets_through(number);
}

bool wireless_hal_short_reports(void)
{
    return keys.short_reports;
}

static double transmission(int number, enum wireless_led led)
{
    if (body.sensor_off)
        return NO_FINGER;
    if (replay_columns() == 2 && !keys.replay_vitals)
        return replay_mean(led) > 0 ? replay_value(led) / replay_mean(led) : 0;
    double spo2_pct = body.spo2_pct - keys.spo2_step_pct * (number - 1);
    double ratio = led == WIRELESS_RED ? spo2_to_ratio(&spo2_curve_generic, (float)spo2_pct) : 1;
    if (replay_columns() == 0 || keys.replay_vitals)
        return body_light(ratio);
    double height = replay_max(0) - replay_mean(0);
    double blood = height > 0 ? (replay_value(0) - replay_mean(0)) / height : 0;
    return 1 - ratio * body.perfusion_index_pct / 100 * blood;
}

static uint16_t convert(double counts)
{
    return (uint16_t)fmin(fmax(round(counts + NOISE_COUNTS * body.noise * noise_gauss()), 0), UINT16_MAX);
}

static void sample(int number)
{
    struct sensor *sensor = &sensors[number - 1];
    /* Shadows pass at about the pace of a heart, so a sensor that kept them would count them. */
    double ambient = keys.ambient * UINT16_MAX * (1 + 0.2 * sin(2 * M_PI * fmod(1.7 * body.t_s, 1)));
    sensor->light.dark = convert(ambient);
    for (enum wireless_led led = WIRELESS_RED; led < WIRELESS_LEDS; led++) {
        double lit = sensor->drive[led] * counts_per_drive[led] * keys.coupling;
        sensor->light.lit[led] = convert(ambient + lit * transmission(number, led));
    }
    sensor->sampled = true;
}

/* Oximeters write 0 where they had no value. */
static void follow_recorded_vitals(void)
{
    body.sensor_off = !(replay_value(0) > 0);
    body.spo2_pct = fmin(replay_value(0), 100);
    if (replay_columns() == 2 && replay_value(1) > 0)
        body.pulse_bpm = replay_value(1);
}

static void tick(void)
{
    if (sim_host_present())
        replay_start();
    keys.battery_pct = fmax(keys.battery_pct - keys.battery_drain_pct_h / 3600 * BODY_STEP_S, 0);
    sample_phase += WIRELESS_SAMPLE_RATE_HZ;
    if (sample_phase < 1000)
        return;
    sample_phase -= 1000;
    if (keys.replay_vitals && replay_columns() > 0)
        follow_recorded_vitals();
    for (int number = 1; number <= WIRELESS_MAX_SENSORS; number++) {
        if (sensors[number - 1].running)
            sample(number);
    }
}

/* Each sensor and the station has a processor of its own. They meet only through the radio. */
static void start_programs(void)
{
    wireless_station_start(&station);
}

static void poll_programs(void)
{
    for (int number = 1; number <= WIRELESS_MAX_SENSORS; number++) {
        struct sensor *sensor = &sensors[number - 1];
        if (powered(number) && !sensor->running)
            wireless_sensor_start(&sensor->program, number);
        sensor->running = powered(number);
        if (sensor->running)
            wireless_sensor_poll(&sensor->program, hal_ms());
    }
    wireless_station_poll(&station);
}

static void reset(bool power_on)
{
    (void)power_on;
    for (struct sensor *sensor = sensors; sensor < sensors + WIRELESS_MAX_SENSORS; sensor++)
        *sensor = (struct sensor){0};
}

static void print_state(FILE *out)
{
    fprintf(out,
            ",\"sensor_1\":{\"red_drive\":%u,\"infrared_drive\":%u,\"red\":%u,\"infrared\":%u,"
            "\"transmissions\":%lu}",
            sensors->drive[WIRELESS_RED], sensors->drive[WIRELESS_INFRARED], sensors->light.lit[WIRELESS_RED],
            sensors->light.lit[WIRELESS_INFRARED], sensors->transmissions);
}

const struct sim_board sim_board_wireless_oximeter = {
    .name = "wireless-oximeter",
    .summary = "finger sensors and their base station",
    .firmware =
        &(const struct firmware){
            .baud = WIRELESS_BAUD,
            .start = start_programs,
            .poll = poll_programs,
        },
    .keys = {oximeter_keys},
    .replay_help = "a pulse wave that rises with each beat, or two columns of light: RED,INFRARED",
    .replay_min_columns = 1,
    .replay_max_columns = 2,
    .reset = reset,
    .tick = tick,
    .print_state = print_state,
};
