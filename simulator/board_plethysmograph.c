/* The plethysmograph's simulated hardware: a photocell on a finger, a strain gauge around the limb,
 * their bridges and amplifiers, the mains' hum, the cuff's transducer and the front panel. */
#include <math.h>

#include "firmware/plethysmograph/hal.h"
#include "firmware/plethysmograph/program.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/body_limb.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

/* These are choices of the model. Volts are before the amplifier, and noise is root mean square. */
#define PHOTOCELL_V 50.0  /* for all of the light */
#define COUPLING_S 3.0    /* of the capacitor that keeps the photocell's steady light off the amplifier */
#define REPLAY_PEAK_V 0.7 /* above the replayed wave's mean */
#define NOISE_V 0.0005
#define CUFF_NOISE_MMHG 0.03
#define SLACK_LENGTH 0.9 /* of a gauge that has slipped off, over its length on the limb */

enum { PANEL_QUEUE = 16 }; /* events that the firmware has not read yet */

/* The replayed columns. The last two may be missing. */
enum { REPLAY_WAVE, REPLAY_ELONGATION, REPLAY_CUFF };

static struct {
    double sensors[PLETH_CHANNELS], gauge_ohm, stretch_pct, hum_v, mains_hz, cuff_error_pct, cuff_error_mmhg;
    double panel_channel, knobs[PLETH_BUTTON_BALANCE];
} keys;

static struct {
    struct pleth_front_end front_ends[PLETH_CHANNELS];
    struct pleth_conversion conversion;
    bool converted; /* the firmware has not taken `conversion` yet */
    bool coupled;   /* the capacitor has been charged to `steady_light_v` since the reset */
    double steady_light_v;
    struct pleth_panel_event panel[PANEL_QUEUE];
    unsigned panel_written, panel_read;
} hardware;

static struct pleth_memory memory;

static void queue_panel_event(enum pleth_knob knob, double detents)
{
    hardware.panel[hardware.panel_written % PANEL_QUEUE] = (struct pleth_panel_event){
        .channel = (uint8_t)(keys.panel_channel - 1),
        .knob = knob,
        .detents = (int8_t)detents,
    };
    hardware.panel_written++;
}

static void turn_knobs(void)
{
    for (enum pleth_knob knob = PLETH_KNOB_GAIN; knob < PLETH_BUTTON_BALANCE; knob++) {
        if (keys.knobs[knob] != 0)
            queue_panel_event(knob, keys.knobs[knob]);
        keys.knobs[knob] = 0;
    }
}

static void press_balance(void)
{
    queue_panel_event(PLETH_BUTTON_BALANCE, 0);
}

static const struct sim_key pleth_keys[] = {
    {.name = "ch1_sensor",
     .help = "0 none, 1 photocell, 2 strain gauge",
     .value = &keys.sensors[0],
     .initial = PLETH_PHOTOCELL,
     .max = 2},
    {.name = "ch2_sensor",
     .help = "the same for channel 2",
     .value = &keys.sensors[1],
     .initial = PLETH_GAUGE,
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
     .min = -20,
     .max = 20},
    {.name = "hum_v",
     .help = "mains hum before the amplifier, with half as much at twice the frequency",
     .value = &keys.hum_v,
     .initial = 0.005,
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
     .min = -90,
     .max = 200},
    {.name = "cuff_error_mmhg",
     .help = "and of zero",
     .value = &keys.cuff_error_mmhg,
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
     .min = -100,
     .max = 100,
     .changed = turn_knobs},
    {.name = "turn_baseline",
     .help = "the same for the baseline",
     .value = &keys.knobs[PLETH_KNOB_BASELINE],
     .min = -100,
     .max = 100,
     .changed = turn_knobs},
    {.name = "turn_balance",
     .help = "the same for the balance",
     .value = &keys.knobs[PLETH_KNOB_BALANCE],
     .min = -100,
     .max = 100,
     .changed = turn_knobs},
    {.name = "press_balance", .help = "presses the panel's balance button", .changed = press_balance},
    {0},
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

    *event = hardware.panel[hardware.panel_read % PANEL_QUEUE];
    hardware.panel_read++;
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
    if (replay_columns() > REPLAY_WAVE)
        return REPLAY_PEAK_V * replay_over_peak(REPLAY_WAVE) - PHOTOCELL_V;
    return -PHOTOCELL_V * body_light(1);
}

/* Returns what passes the coupling capacitor. After a reset that is charged at once. */
static double step_photocell(void)
{
    double volts = light_v();
    double share = hardware.coupled ? BODY_STEP_S / COUPLING_S : 1;
    hardware.steady_light_v += (volts - hardware.steady_light_v) * share;
    hardware.coupled = true;
    return volts - hardware.steady_light_v;
}

/* Over its length on the limb at rest. */
static double gauge_length(void)
{
    if (body.sensor_off)
        return SLACK_LENGTH;
    if (replay_columns() > REPLAY_ELONGATION)
        return 1 + replay_value(REPLAY_ELONGATION) / 100;
    return 1 + limb_elongation_pct() / 100;
}

static double bridge_v(const struct pleth_front_end *front_end)
{
    static const double step_factors[] = {
        [PLETH_STEP_OFF] = 1,
        [PLETH_STEP_TENTH_PCT] = 1.001,
        [PLETH_STEP_ONE_PCT] = 1.01,
    };
    double length = gauge_length() * (1 + keys.stretch_pct / 100);
    length *= step_factors[front_end->step];

    /* The gauge keeps its volume, so its resistance goes with the square of its length. */
    double imbalance_ohm = keys.gauge_ohm * length * length - pleth_balance_ohm(front_end);
    return PLETH_BRIDGE_V * imbalance_ohm / pleth_ranges[front_end->range].high_ohm;
}

/* sin(x) * (1 + cos(x)) is sin(x) + sin(2x) / 2. */
static double mains_hum_v(void)
{
    double angle = 2 * M_PI * fmod(keys.mains_hz * body.t_s, 1);
    return keys.hum_v * sin(angle) * (1 + cos(angle));
}

static int16_t channel_counts(int channel, double photocell_v, double hum_v)
{
    const struct pleth_front_end *front_end = &hardware.front_ends[channel];
    enum pleth_sensor sensor = pleth_hal_sense(channel);

    double sensor_v = 0;
    if (sensor == PLETH_PHOTOCELL)
        sensor_v = photocell_v;
    else if (sensor == PLETH_GAUGE)
        sensor_v = bridge_v(front_end);

    double input_v = sensor_v + hum_v + NOISE_V * body.noise * noise_gauss();
    double amplified_v = input_v * pleth_gain_factors[front_end->gain];
    double counts = round(amplified_v / PLETH_FULL_SCALE_V * INT16_MAX);
    return (int16_t)clamp(counts, -INT16_MAX, INT16_MAX);
}

static uint16_t cuff_counts(void)
{
    double true_mmhg = body.cuff_mmhg;
    if (replay_columns() > REPLAY_CUFF)
        true_mmhg = replay_value(REPLAY_CUFF);

    double sensed_mmhg = true_mmhg * (1 + keys.cuff_error_pct / 100) + keys.cuff_error_mmhg;
    sensed_mmhg += CUFF_NOISE_MMHG * body.noise * noise_gauss();

    double counts = round(PLETH_CUFF_ZERO_COUNTS + PLETH_CUFF_COUNTS_PER_MMHG * sensed_mmhg);
    return (uint16_t)clamp(counts, 0, UINT16_MAX);
}

static void tick(void)
{
    if (sim_host_present())
        replay_start();
    limb_step();

    double photocell_v = step_photocell();
    double hum_v = mains_hum_v();
    for (int channel = 0; channel < PLETH_CHANNELS; channel++)
        hardware.conversion.counts[channel] = channel_counts(channel, photocell_v, hum_v);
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

    hardware.converted = false;
    hardware.coupled = false;
    hardware.conversion.number = UINT32_MAX; /* the first tick makes it 0 */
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
