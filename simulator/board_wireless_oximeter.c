/* The wireless oximeter's simulated hardware: up to eight sensors on the body's fingers, their
 * batteries, the room's light, and a radio that loses packets and acknowledgements. */
#include <assert.h>
#include <math.h>

#include "core/signal/spo2_curve.h"
#include "firmware/wireless_oximeter/gauge.h"
#include "firmware/wireless_oximeter/sensor.h"
#include "firmware/wireless_oximeter/station.h"
#include "protocol/time_units.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

/* These are choices of the model. Counts are the converter's. */
static const double counts_per_drive[WIRELESS_LEDS] = {[WIRELESS_RED] = 18, [WIRELESS_INFRARED] = 40};
#define NO_FINGER 500.0    /* light without a finger, over that through one */
#define NOISE_COUNTS 3.0   /* root mean square */
#define BATTERY_STEP_PCT 5 /* each further sensor has this much less charge */

/* Shadows change the room's light at about the pace of a heart, so firmware that failed to subtract it
 * would count them as beats. */
#define SHADOW_HZ 1.7
#define SHADOW_DEPTH 0.2

/* A replay is a pulse wave, a column of light for each LED, or with replay_vitals an oximeter's readings. */
enum { REPLAY_WAVE };
enum { REPLAY_SPO2, REPLAY_PULSE };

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

static unsigned sample_phase; /* grows by the rate each millisecond; a sample is due at MS_PER_S */

static const struct sim_key oximeter_keys[] = {
    {.name = "sensors",
     .help = "how many are switched on",
     .value = &keys.sensors,
     .initial = 1,
     .max = WIRELESS_MAX_SENSORS},
    {.name = "silent_sensor",
     .help = "the number of one that is out of the radio's reach",
     .value = &keys.silent_sensor,
     .max = WIRELESS_MAX_SENSORS},
    {.name = "spo2_step_pct",
     .help = "each further sensor's finger has this much less saturation",
     .value = &keys.spo2_step_pct,
     .max = 10},
    {.name = "coupling",
     .help = "light that passes the finger, over the usual",
     .value = &keys.coupling,
     .initial = 1,
     .max = 100},
    {.name = "ambient",
     .help = "the room's light, as a share of the converter's range",
     .value = &keys.ambient,
     .initial = 0.05,
     .max = 2},
    {.name = "radio_loss_pct",
     .help = "packets lost, and acknowledgements too",
     .value = &keys.radio_loss_pct,
     .initial = 5,
     .max = 100},
    {.name = "battery_pct",
     .help = "sensor 1's charge; each further one has 5 less",
     .value = &keys.battery_pct,
     .initial = 90,
     .max = 135},
    {.name = "battery_drain_pct_h",
     .help = "how fast it falls; a sensor's two AA cells last 143 h",
     .value = &keys.battery_drain_pct_h,
     .initial = 0.7,
     .max = 100000},
    {.name = "short_reports",
     .help = "five-byte reports, as the first base station sent",
     .value = &keys.short_reports,
     .max = 1},
    {.name = "replay_vitals",
     .help = "the replayed columns are SPO2[,PULSE], and set the body",
     .value = &keys.replay_vitals,
     .max = 1},
    {0},
};

/* Sensors are numbered from 1. */
static struct sensor *sensor_numbered(int number)
{
    assert(number >= 1 && number <= WIRELESS_MAX_SENSORS);
    return &sensors[number - 1];
}

static double charge_pct(int number)
{
    return fmin(keys.battery_pct - BATTERY_STEP_PCT * (number - 1), 100);
}

static bool is_powered(int number)
{
    return number <= keys.sensors && charge_pct(number) > 0;
}

bool wireless_hal_take_light(int number, struct wireless_light *light)
{
    struct sensor *sensor = sensor_numbered(number);
    bool sampled = sensor->sampled;
    *light = sensor->light;
    sensor->sampled = false;
    return sampled;
}

void wireless_hal_set_drive(int number, enum wireless_led led, uint16_t drive)
{
    sensor_numbered(number)->drive[led] = drive;
}

uint16_t wireless_hal_battery_mv(int number)
{
    return gauge_mv((float)fmax(charge_pct(number), 0));
}

/* Draws lots for one packet or acknowledgement. */
static bool gets_through(int number)
{
    if (number == keys.silent_sensor)
        return false;
    return 100 * noise_uniform() >= keys.radio_loss_pct;
}

void wireless_hal_transmit(const struct wireless_packet *packet)
{
    struct sensor *sensor = sensor_numbered(packet->sensor);
    sensor->packet = *packet;
    sensor->on_air = gets_through(packet->sensor);
    sensor->acknowledged = false;
    sensor->transmissions++;
}

bool wireless_hal_acknowledged(int number)
{
    return sensor_numbered(number)->acknowledged;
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
    sensor_numbered(number)->acknowledged = gets_through(number);
}

bool wireless_hal_short_reports(void)
{
    return keys.short_reports;
}

static double transmission(int number, enum wireless_led led)
{
    if (body.sensor_off)
        return NO_FINGER;

    bool replays_signal = replay_columns() > 0 && !keys.replay_vitals;
    if (replays_signal && replay_columns() == WIRELESS_LEDS)
        return replay_over_mean(led);

    double ratio = 1;
    if (led == WIRELESS_RED) {
        double spo2_pct = body.spo2_pct - keys.spo2_step_pct * (number - 1);
        ratio = spo2_to_ratio(&spo2_curve_generic, (float)spo2_pct);
    }

    if (replays_signal)
        return 1 - ratio * body.perfusion_index_pct / 100 * replay_over_peak(REPLAY_WAVE);
    return body_light(ratio);
}

static uint16_t convert(double counts)
{
    double noisy = counts + NOISE_COUNTS * body.noise * noise_gauss();
    return (uint16_t)clamp(round(noisy), 0, UINT16_MAX);
}

static double ambient_counts(void)
{
    double shadow = sin(2 * M_PI * fmod(SHADOW_HZ * body.t_s, 1));
    return keys.ambient * UINT16_MAX * (1 + SHADOW_DEPTH * shadow);
}

static void sample_light(int number)
{
    struct sensor *sensor = sensor_numbered(number);
    double ambient = ambient_counts();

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
    double spo2_pct = replay_value(REPLAY_SPO2);
    bool has_value = spo2_pct > 0;
    body.sensor_off = !has_value;
    body.spo2_pct = fmin(spo2_pct, 100);

    if (replay_columns() > REPLAY_PULSE && replay_value(REPLAY_PULSE) > 0)
        body.pulse_bpm = replay_value(REPLAY_PULSE);
}

static void tick(void)
{
    if (sim_host_present())
        replay_start();

    double drained_pct = keys.battery_drain_pct_h / S_PER_HOUR * BODY_STEP_S;
    keys.battery_pct = fmax(keys.battery_pct - drained_pct, 0);

    sample_phase += WIRELESS_SAMPLE_RATE_HZ;
    if (sample_phase < MS_PER_S)
        return;
    sample_phase -= MS_PER_S;

    if (keys.replay_vitals && replay_columns() > 0)
        follow_recorded_vitals();
    for (int number = 1; number <= WIRELESS_MAX_SENSORS; number++) {
        if (sensor_numbered(number)->running)
            sample_light(number);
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
        struct sensor *sensor = sensor_numbered(number);
        bool has_power = is_powered(number);
        if (has_power && !sensor->running)
            wireless_sensor_start(&sensor->program, number);

        sensor->running = has_power;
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
    const struct sensor *first = sensor_numbered(1);
    fputs(",\"sensor_1\":{", out);
    fprintf(out, "\"red_drive\":%u", first->drive[WIRELESS_RED]);
    fprintf(out, ",\"infrared_drive\":%u", first->drive[WIRELESS_INFRARED]);
    fprintf(out, ",\"red\":%u", first->light.lit[WIRELESS_RED]);
    fprintf(out, ",\"infrared\":%u", first->light.lit[WIRELESS_INFRARED]);
    fprintf(out, ",\"transmissions\":%lu}", first->transmissions);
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
