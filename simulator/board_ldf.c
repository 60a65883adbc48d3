/* The laser Doppler board's simulated hardware: heaters, DACs, lasers, and a finger in their light. */
#include <assert.h>
#include <math.h>

#include "firmware/ldf/test_signal.h"
#include "protocol/time_units.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/photodiode.h"
#include "simulator/replay.h"

/* The photodiode's voltages are choices of the model. */
static const double volts_per_mw[LDF_LASERS] = {[LDF_LASER_A] = 0.15, [LDF_LASER_B] = 0.22};
#define EXTERNAL_LASER_V 1.5
#define ROOM_LIGHT_V 0.03 /* with the sensor off the finger */
#define NOISE_V 0.0005    /* root mean square */

#define REPLAY_MEAN_FLOW 400 /* that of the simulated finger at rest */

/* The board's default curve, spo2_curve_ldf, is two straight lines: from a ratio of 0.5 at 100 % to 1 at
 * this saturation, and from there to 2 at 0 %. */
#define CURVE_KNEE_PCT 82

enum { SAMPLES_PER_MS = LDF_SAMPLE_RATE_HZ / MS_PER_S };

/* A replay has one column of perfusion, or two of light. */
enum { REPLAY_FLOW, FLOW_COLUMNS };
enum { REPLAY_RED, REPLAY_INFRARED, LIGHT_COLUMNS };

static struct {
    double warm, warm_up_s, cold[LDF_LASERS], original, wired, dac_fault, coupling, replay_gain, test_signal;
} keys;

static struct {
    bool supplies, sampling, block_ready;
    double heated_s; /* how long the heaters have run */
    struct {
        bool enabled;
        uint16_t code;  /* in its DAC */
        double peak_mw; /* since the simulator started, so that no flash goes unseen */
    } lasers[LDF_LASERS];
    uint32_t block_index, samples; /* of the block that is filling */
    struct photodiode_light sum;   /* over the samples of the block that is filling */
    struct ldf_block blocks[2];    /* filled in turn */
} hardware;

static void set_warmth(void)
{
    hardware.heated_s = keys.warm ? INFINITY : 0;
}

static const struct sim_key ldf_keys[] = {
    {.name = "warm",
     .help = "the lasers are warm at once; 0 makes them start over",
     .value = &keys.warm,
     .max = 1,
     .changed = set_warmth},
    {.name = "warm_up_s", .help = "how long they take", .value = &keys.warm_up_s, .initial = 30, .max = 3600},
    {.name = "cold_a", .help = "laser A's heater has failed", .value = &keys.cold[LDF_LASER_A], .max = 1},
    {.name = "cold_b", .help = "laser B's heater has failed", .value = &keys.cold[LDF_LASER_B], .max = 1},
    {.name = "original",
     .help = "as the first firmware: wired, half the frames, status only on change",
     .value = &keys.original,
     .max = 1},
    {.name = "wired",
     .help = "no Bluetooth line tells the board that a host came or went",
     .value = &keys.wired,
     .max = 1},
    {.name = "dac_fault", .help = "the DACs do not acknowledge", .value = &keys.dac_fault, .max = 1},
    {.name = "coupling",
     .help = "light that reaches the photodiode, over the usual",
     .value = &keys.coupling,
     .initial = 1,
     .max = 10},
    {.name = "replay_gain",
     .help = "flow for one unit of replayed perfusion; 0 makes the mean 400",
     .value = &keys.replay_gain,
     .max = 1e6},
    {.name = "test_signal",
     .help = "the Cortex-M4F image's stand-in samples replace the finger",
     .value = &keys.test_signal,
     .max = 1},
    {0},
};

static double emitted_mw(enum ldf_laser laser)
{
    assert(laser == LDF_LASER_A || laser == LDF_LASER_B);
    if (!hardware.lasers[laser].enabled)
        return 0;

    /* The DAC is inverted: code 0 is full power. */
    double dimming = (double)hardware.lasers[laser].code / LDF_DAC_DARK;
    return ldf_max_power_mw(laser) * (1 - dimming);
}

static void update_peak(enum ldf_laser laser)
{
    hardware.lasers[laser].peak_mw = fmax(hardware.lasers[laser].peak_mw, emitted_mw(laser));
}

void ldf_hal_enable_laser(enum ldf_laser laser, bool on)
{
    hardware.lasers[laser].enabled = on;
    update_peak(laser);
}

bool ldf_hal_laser_warm(enum ldf_laser laser)
{
    return hardware.heated_s >= keys.warm_up_s && !keys.cold[laser];
}

void ldf_hal_enable_supplies(bool on)
{
    hardware.supplies = on;
}

bool ldf_hal_connected(void)
{
    return keys.wired || keys.original || sim_host_present();
}

bool ldf_hal_mimic_original(void)
{
    return keys.original;
}

void ldf_hal_sample(bool on)
{
    hardware.sampling = on;
    hardware.block_ready = false;
    hardware.block_index = 0;
    hardware.samples = 0;
    hardware.sum = (struct photodiode_light){0};
    if (on)
        replay_start();
}

const struct ldf_block *ldf_hal_take_block(void)
{
    if (!hardware.block_ready)
        return NULL;
    hardware.block_ready = false;
    return &hardware.blocks[(hardware.block_index - 1) % 2];
}

/* The only devices on the bus are the two DACs, which take a 12-bit code in two bytes. */
static bool i2c_write(uint8_t address, const uint8_t *bytes, size_t size)
{
    bool is_dac = address == LDF_DAC_ADDRESS_A || address == LDF_DAC_ADDRESS_B;
    if (!is_dac || size != 2 || keys.dac_fault)
        return false;

    enum ldf_laser laser = address == LDF_DAC_ADDRESS_A ? LDF_LASER_A : LDF_LASER_B;
    hardware.lasers[laser].code = (uint16_t)((bytes[0] & 0x0F) << 8 | bytes[1]);
    update_peak(laser);
    return true;
}

/* The ratio of ratios that the default curve turns back into the body's saturation. */
static double red_ratio(void)
{
    if (body.spo2_pct >= CURVE_KNEE_PCT)
        return 0.5 + (100 - body.spo2_pct) / (2 * (100 - CURVE_KNEE_PCT));
    return 2 - body.spo2_pct / CURVE_KNEE_PCT;
}

static double transmission(enum ldf_laser laser)
{
    bool is_infrared = laser == LDF_LASER_A;
    if (replay_columns() == LIGHT_COLUMNS) {
        size_t column = is_infrared ? REPLAY_INFRARED : REPLAY_RED;
        return fmax(replay_over_mean(column), 0);
    }

    if (is_infrared)
        return body_light(1);
    return body_light(red_ratio());
}

static enum ldf_laser lit_laser(void)
{
    if (hardware.lasers[LDF_LASER_A].enabled)
        return LDF_LASER_A;
    if (hardware.lasers[LDF_LASER_B].enabled)
        return LDF_LASER_B;
    return LDF_LASER_EXTERNAL;
}

static double light_v(void)
{
    if (body.sensor_off)
        return ROOM_LIGHT_V;

    /* The user of an external laser has it shining whenever the board's own are dark. */
    if (lit_laser() == LDF_LASER_EXTERNAL)
        return keys.coupling * EXTERNAL_LASER_V * transmission(LDF_LASER_A);

    double volts = 0;
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        if (hardware.lasers[laser].enabled)
            volts += emitted_mw(laser) * volts_per_mw[laser] * transmission(laser);
    }
    return keys.coupling * volts;
}

static double replay_gain(void)
{
    if (keys.replay_gain > 0)
        return keys.replay_gain;

    double mean = replay_mean(REPLAY_FLOW);
    if (mean > 0)
        return REPLAY_MEAN_FLOW / mean;
    return 1;
}

static double blood_flow(void)
{
    if (body.sensor_off)
        return 0;
    if (replay_columns() == FLOW_COLUMNS)
        return fmax(replay_value(REPLAY_FLOW), 0) * replay_gain();
    return body.flow;
}

static void fill_with_test_signal(struct ldf_block *block)
{
    enum ldf_laser laser = lit_laser();
    uint16_t code = 0;
    if (laser != LDF_LASER_EXTERNAL)
        code = hardware.lasers[laser].code;
    test_signal_fill(block, laser, code);
}

static void finish_block(void)
{
    struct ldf_block *block = &hardware.blocks[hardware.block_index % 2];
    block->index = hardware.block_index;

    hardware.sum.noise_v = NOISE_V * body.noise;
    if (keys.test_signal)
        fill_with_test_signal(block);
    else
        photodiode_fill(block, &hardware.sum);

    hardware.block_index++;
    hardware.block_ready = true;
    hardware.sum = (struct photodiode_light){0};
}

static void tick(void)
{
    if (hardware.supplies)
        hardware.heated_s += BODY_STEP_S;
    if (!hardware.sampling)
        return;

    /* Samples that spill over into the next block take that block's light: on the board, the firmware
     * switches lasers within microseconds of a block's end, not at the next tick. */
    bool is_new_block = hardware.samples < SAMPLES_PER_MS;
    uint32_t summed = is_new_block ? 0 : hardware.samples;
    hardware.samples += SAMPLES_PER_MS;

    double share = (fmin(hardware.samples, LDF_BLOCK_LENGTH) - summed) / LDF_BLOCK_LENGTH;
    hardware.sum.mean_v += share * light_v();
    hardware.sum.flow += share * blood_flow();

    if (hardware.samples >= LDF_BLOCK_LENGTH) {
        hardware.samples -= LDF_BLOCK_LENGTH;
        finish_block();
    }
}

/* A reset of the processor drops its lines, but the DACs and the warmth outlast it. */
static void reset(bool power_on)
{
    bool is_first_start = body.t_s == 0;

    hardware.supplies = false;
    hardware.sampling = false;
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        hardware.lasers[laser].enabled = false;
        if (power_on)
            hardware.lasers[laser].code = 0;
        if (is_first_start)
            hardware.lasers[laser].peak_mw = 0;
    }

    if (power_on) {
        /* --warm holds for the first start only. */
        if (!is_first_start)
            keys.warm = 0;
        set_warmth();
    }
}

static bool idle(void)
{
    return !hardware.sampling && hardware.heated_s >= keys.warm_up_s;
}

static void print_laser(FILE *out, const char *name, enum ldf_laser laser)
{
    fprintf(out, ",\"%s\":{", name);
    fprintf(out, "\"lit\":%s", sim_bool_text(hardware.lasers[laser].enabled));
    fprintf(out, ",\"power_mw\":%.2f", emitted_mw(laser));
    fprintf(out, ",\"peak_mw\":%.2f", hardware.lasers[laser].peak_mw);
    fprintf(out, ",\"dac\":%u", hardware.lasers[laser].code);
    fprintf(out, ",\"warm\":%s}", sim_bool_text(ldf_hal_laser_warm(laser)));
}

static void print_state(FILE *out)
{
    print_laser(out, "laser_a", LDF_LASER_A);
    print_laser(out, "laser_b", LDF_LASER_B);
    fprintf(out, ",\"sampling\":%s", sim_bool_text(hardware.sampling));
}

const struct sim_board sim_board_ldf = {
    .name = "ldf",
    .summary = "laser Doppler flowmeter and pulse oximeter",
    .firmware = &ldf_firmware,
    .keys = {ldf_keys},
    .replay_help = "one column of perfusion, or two of light: RED,INFRARED",
    .replay_min_columns = 1,
    .replay_max_columns = 2,
    .reset = reset,
    .tick = tick,
    .i2c_write = i2c_write,
    .idle = idle,
    .print_state = print_state,
};
