/* The plethysmograph's simulated hardware: a photocell on a finger, a strain gauge around the limb,
 * their bridges and amplifiers, the mains' hum, the cuff's transducer and the front panel. */
#include <math.h>

#include "firmware/plethysmograph/firmware.h"
#include "firmware/plethysmograph/hal.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/body_limb.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

/* Volts are before the amplifier. */
#define PHOTOCELL_V 50.0  /* for all of the light */
#define COUPLING_S 3.0    /* of the capacitor that keeps the photocell's steady light off the amplifier */
#define REPLAY_PEAK_V 0.7 /* above the replayed wave's mean */
#define BRIDGE_V 30.0     /* for an imbalance as large as the top of the range */
#define NOISE_V 0.0005
#define CUFF_NOISE_MMHG 0.03

enum { PANEL_QUEUE = 16 };

static struct {
    double sensors[PLETH_CHANNELS], gauge_ohm, stretch_pct, hum_v, mains_hz, cuff_error_pct, cuff_error_mmhg;
    double panel_channel, knobs[PLETH_BUTTON_BALANCE];
} keys;

static struct {
    struct pleth_front_end front_ends[PLETH_CHANNELS];
    struct pleth_conversion conversion;
    bool converted, coupled;
    double steady_light_v;
    struct pleth_panel_event panel[PANEL_QUEUE];
    unsigned panel_written, panel_read;
} hardware;

static struct pleth_memory memory;

static void touch_panel(enum pleth_knob knob, double detents)
{
    hardware.panel[hardware.panel_written++ % PANEL_QUEUE] = (struct pleth_panel_event){
        .channel = (uint8_t)(keys.panel_channel - 1),
        .knob = knob,
        .detents = (int8_t)detents,
    };
}

static void turn_knobs(void)
{
    for (enum pleth_knob knob = PLETH_KNOB_GAIN; knob < PLETH_BUTTON_BALANCE; knob++) {
        if (keys.knobs[knob] != 0)
            touch_panel(knob, keys.knobs[knob]);
        keys.knobs[knob] = 0;
    }
}

static void press_balance(void)
{
    touch_panel(PLETH_BUTTON_BALANCE, 0);
}

static const struct sim_key pleth_keys[] = {
    {.name = "ch1_sensor",
     .help = "0 none, 1 photocell, 2 strain gauge",
     .value = &keys.sensors[0],
     .initial = PLETH_PHOTOCELL,
     .min = 0,
     .max = 2},
    {.name = "ch2_sensor",
     .help = "the same for channel 2",
     .value = &keys.sensors[1],
     .initial = PLETH_GAUGE,
     .min = 0,
     .max = 2},
    {.name = "gauge_ohm",
     .help = "the gauge's resistance on the limb at rest",
     .value = &keys.gauge_ohm,
     .initial = 4.2,
     .min = 0.05,
     .max = 1000},
    {.name = "stretch_pct",
     .help = "a stretch of the gauge by hand",
     .value = &keys.stretch_pct,
     .initial = 0,
     .min = -20,
     .max = 20},
    {.name = "hum_v",
     .help = "mains hum before the amplifier, with half as much at twice the frequency",
     .value = &keys.hum_v,
     .initial = 0.005,
     .min = 0,
     .max = 10},
    {.name = "mains_hz",
     .help = "its frequency",
     .value = &keys.mains_hz,
     .initial = 50,
     .min = 40,
     .max = 70},
    {.name = "cuff_error_pct",
     .help = "the cuff transducer's error of scale",
     .value = &keys.cuff_error_pct,
     .initial = 0,
     .min = -90,
     .max = 200},
    {.name = "cuff_error_mmhg",
     .help = "and of zero",
     .value = &keys.cuff_error_mmhg,
     .initial = 0,
     .min = -25,
     .max = 100},
    {.name = "panel_channel",
     .help = "the channel of the next four keys",
     .value = &keys.panel_channel,
     .initial = 1,
     .min = 1,
     .max = 2},
    {.name = "turn_gain",
     .help = "turns the panel's gain knob by so many detents",
     .value = &keys.knobs[PLETH_KNOB_GAIN],
     .initial = 0,
     .min = -100,
     .max = 100,
     .changed = turn_knobs},
    {.name = "turn_baseline",
     .help = "the same for the baseline",
     .value = &keys.knobs[PLETH_KNOB_BASELINE],
     .initial = 0,
     .min = -100,
     .max = 100,
     .changed = turn_knobs},
    {.name = "turn_balance",
     .help = "the same for the balance",
     .value = &keys.knobs[PLETH_KNOB_BALANCE],
     .initial = 0,
     .min = -100,
     .max = 100,
     .changed = turn_knobs},
    {.name = "press_balance", .help = "presses the panel's balance button", .changed = press_balance},
    {.name = NULL},
};

bool pleth_hal_take(struct pleth_conversion *conversion)
{
    bool converted = hardware.converted;
    *conversion = hardware.conversion;
    hardware.converted = false;
    return converted;
}

enum pleth_sensor pleth_hal_sense(int channel)
{
    return (enum pleth_sensor)keys.sensors[channel];
}

void pleth_hal_set_front_end(int channel, const struct pleth_front_end *front_end)
{
    hardware.front_ends[channel] = *front_end;
}

bool pleth_hal_panel(struct pleth_panel_event *event)
{
    if (hardware.panel_read == hardware.panel_written)
        return false;
    *event = hardware.panel[hardware.panel_read++ % PANEL_QUEUE];
    return true;
}

struct pleth_memory pleth_hal_load(void)
{
    return memory;
}

void pleth_hal_store(struct pleth_memory stored)
{
    memory = stored;
}

/* The amplifier inverts, so that the wave rises with each beat. */
static double light_v(void)
{
    if (body.sensor_off)
        return -PHOTOCELL_V;
    if (replay_columns() == 0)
        return -PHOTOCELL_V * body_light(1);
    double height = replay_max(0) - replay_mean(0);
    return (height > 0 ? REPLAY_PEAK_V * (replay_value(0) - replay_mean(0)) / height : 0) - PHOTOCELL_V;
}

static double photocell_v(void)
{
    double volts = light_v();
    hardware.steady_light_v +=
        (volts - hardware.steady_light_v) * (hardware.coupled ? BODY_STEP_S / COUPLING_S : 1);
    hardware.coupled = true;
    return volts - hardware.steady_light_v;
}

static double bridge_v(const struct pleth_front_end *front_end)
{
    static const double step_factors[] = {1, 1.001, 1.01};
    double limb_pct = replay_columns() >= 2 ? replay_value(1) : limb_elongation_pct();
    /* A gauge that has slipped off goes slack. */
    double length = (body.sensor_off ? 0.9 : 1 + limb_pct / 100) * (1 + keys.stretch_pct / 100);
    length *= step_factors[front_end->step];
    double imbalance_ohm = keys.gauge_ohm * length * length - pleth_balance_ohm(front_end);
    return BRIDGE_V * imbalance_ohm / pleth_ranges[front_end->range].high_ohm;
}

static double convert(double counts, double lowest, double highest)
{
    return fmin(fmax(round(counts), lowest), highest);
}

static uint16_t cuff_counts(void)
{
    double mmhg = replay_columns() >= 3 ? replay_value(2) : body.cuff_mmhg;
    mmhg = mmhg * (1 + keys.cuff_error_pct / 100) + keys.cuff_error_mmhg +
           CUFF_NOISE_MMHG * body.noise * noise_gauss();
    return (uint16_t)convert(PLETH_CUFF_ZERO_COUNTS + PLETH_CUFF_COUNTS_PER_MMHG * mmhg, 0, UINT16_MAX);
}

static void tick(void)
{
    if (sim_host_present())
        replay_start();
    limb_step();
    double mains = 2 * M_PI * fmod(keys.mains_hz * body.t_s, 1);
    double hum_v = keys.hum_v * sin(mains) * (1 + cos(mains)), finger_v = photocell_v();
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        const struct pleth_front_end *front_end = &hardware.front_ends[i];
        enum pleth_sensor sensor = pleth_hal_sense(i);
        double volts = sensor == PLETH_PHOTOCELL ? finger_v : sensor == PLETH_GAUGE ? bridge_v(front_end) : 0;
        volts = (volts + hum_v + NOISE_V * body.noise * noise_gauss()) * pleth_gain_factors[front_end->gain];
        hardware.conversion.counts[i] =
            (int16_t)convert(volts / PLETH_FULL_SCALE_V * INT16_MAX, -INT16_MAX, INT16_MAX);
    }
    hardware.conversion.cuff_counts = cuff_counts();
    hardware.conversion.number++;
    hardware.converted = true;
}

static void reset(bool power_on)
{
    /* The limb and the board's memory outlast a power cycle. */
    if (power_on && body.t_s == 0) {
        limb_start();
        memory = (struct pleth_memory){.cuff_gain = NAN, .cuff_offset_mmhg = NAN};
    }
    hardware.converted = hardware.coupled = false;
    hardware.conversion.number = UINT32_MAX;
}

static void print_state(FILE *out)
{
    fprintf(out, ",\"limb\":{\"elongation_pct\":%.5f,\"circumference_cm\":%.5f}", limb_elongation_pct(),
            limb_circumference_cm());
}

const struct sim_board sim_board_plethysmograph = {
    .name = "plethysmograph",
    .summary = "photocell, strain gauge and cuff",
    .firmware = &pleth_firmware,
    .keys = {pleth_keys, limb_keys},
    .replay_help =
        "a pulse wave that rises with each beat; then, if given, elongation in % and the cuff in mmHg",
    .replay_min_columns = 1,
    .replay_max_columns = 3,
    .reset = reset,
    .tick = tick,
    .print_state = print_state,
};
