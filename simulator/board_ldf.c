/* The laser Doppler board's simulated hardware: heaters, DACs, lasers, and a finger in their light. */
#include <math.h>

#include "firmware/ldf/test_signal.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/photodiode.h"
#include "simulator/replay.h"

#define EXTERNAL_LASER_V 1.5
#define ROOM_LIGHT_V 0.03 /* with the sensor off the finger */
#define NOISE_V 0.0005
#define REPLAY_MEAN_FLOW 400

enum { SAMPLES_PER_MS = LDF_SAMPLE_RATE_HZ / 1000 };

static const double volts_per_mw[LDF_LASERS] = {0.15, 0.22};

static struct {
    double warm, warm_up_s, cold[LDF_LASERS], original, wired, dac_fault, coupling, replay_gain, test_signal;
} keys;

static struct {
    bool supplies, sampling, block_ready;
    double heated_s;
    struct {
        bool enabled;
        uint16_t code;
        double peak_mw; /* since the simulator started, so that no flash goes unseen */
    } lasers[LDF_LASERS];
    uint32_t block_index, samples;
    struct photodiode_light sum; /* over the samples of the block that is filling */
    struct ldf_block blocks[2];
} hardware;

static void set_warmth(void)
{
    hardware.heated_s = keys.warm ? INFINITY : 0;
}

static const struct sim_key ldf_keys[] = {
    {.name = "warm",
     .help = "the lasers are warm at once; 0 makes them start over",
     .value = &keys.warm,
     .initial = 0,
     .min = 0,
     .max = 1,
     .changed = set_warmth},
    {.name = "warm_up_s",
     .help = "how long they take",
     .value = &keys.warm_up_s,
     .initial = 30,
     .min = 0,
     .max = 3600},
    {.name = "cold_a",
     .help = "laser A's heater has failed",
     .value = &keys.cold[LDF_LASER_A],
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "cold_b",
     .help = "laser B's heater has failed",
     .value = &keys.cold[LDF_LASER_B],
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "original",
     .help = "as the first firmware: wired, half the frames, status only on change",
     .value = &keys.original,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "wired",
     .help = "no Bluetooth line tells the board that a host came or went",
     .value = &keys.wired,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "dac_fault",
     .help = "the DACs do not acknowledge",
     .value = &keys.dac_fault,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "coupling",
     .help = "light that reaches the photodiode, over the usual",
     .value = &keys.coupling,
     .initial = 1,
     .min = 0,
     .max = 10},
    {.name = "replay_gain",
     .help = "flow for one unit of replayed perfusion; 0 makes the mean 400",
     .value = &keys.replay_gain,
     .initial = 0,
     .min = 0,
     .max = 1e6},
    {.name = "test_signal",
     .help = "the Cortex-M4F image's stand-in samples replace the finger",
     .value = &keys.test_signal,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = NULL},
};

static double emitted_mw(enum ldf_laser laser)
{
    if (!hardware.lasers[laser].enabled)
        return 0;
    return ldf_max_power_mw(laser) * (1 - (double)hardware.lasers[laser].code / LDF_DAC_DARK);
}

static void note_peak(enum ldf_laser laser)
{
    hardware.lasers[laser].peak_mw = fmax(hardware.lasers[laser].peak_mw, emitted_mw(laser));
}

void ldf_hal_enable_laser(enum ldf_laser laser, bool on)
{
    hardware.lasers[laser].enabled = on;
    note_peak(laser);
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
    hardware.block_index = hardware.samples = 0;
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

static bool i2c_write(uint8_t address, const uint8_t *bytes, size_t size)
{
    if (keys.dac_fault || size != 2 || (address != LDF_DAC_ADDRESS_A && address != LDF_DAC_ADDRESS_B))
        return false;
    enum ldf_laser laser = address == LDF_DAC_ADDRESS_A ? LDF_LASER_A : LDF_LASER_B;
    hardware.lasers[laser].code = (uint16_t)((bytes[0] & 0x0F) << 8 | bytes[1]);
    note_peak(laser);
    return true;
}

/* What these two wavelengths make of a saturation: 0.5 at 100 %, 1 at 82 %, 2 at 0 %. */
static double red_ratio(void)
{
    return body.spo2_pct >= 82 ? 0.5 + (100 - body.spo2_pct) / 36 : 2 - body.spo2_pct / 82;
}

static double transmission(enum ldf_laser laser)
{
    if (replay_columns() != 2)
        return body_light(laser == LDF_LASER_A ? 1 : red_ratio());
    size_t column = laser == LDF_LASER_A ? 1 : 0;
    return replay_mean(column) > 0 ? fmax(replay_value(column) / replay_mean(column), 0) : 0;
}

static enum ldf_laser lit_laser(void)
{
    if (hardware.lasers[LDF_LASER_A].enabled)
        return LDF_LASER_A;
    return hardware.lasers[LDF_LASER_B].enabled ? LDF_LASER_B : LDF_LASER_EXTERNAL;
}

static double light_v(void)
{
    if (body.sensor_off)
        return ROOM_LIGHT_V;
    /* The user of an external laser has it shining whenever the board's own are dark. */
    if (lit_laser() == LDF_LASER_EXTERNAL)
        return keys.coupling * EXTERNAL_LASER_V * transmission(LDF_LASER_A);
    double volts = 0;
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++)
        if (hardware.lasers[laser].enabled)
            volts += emitted_mw(laser) * volts_per_mw[laser] * transmission(laser);
    return keys.coupling * volts;
}

static double blood_flow(void)
{
    if (body.sensor_off)
        return 0;
    if (replay_columns() != 1)
        return body.flow;
    double automatic_gain = replay_mean(0) > 0 ? REPLAY_MEAN_FLOW / replay_mean(0) : 1;
    return fmax(replay_value(0), 0) * (keys.replay_gain > 0 ? keys.replay_gain : automatic_gain);
}

static void finish_block(void)
{
    struct ldf_block *block = &hardware.blocks[hardware.block_index % 2];
    enum ldf_laser laser = lit_laser();
    hardware.sum.noise_v = NOISE_V * body.noise;
    block->index = hardware.block_index++;
    if (keys.test_signal)
        test_signal_fill(block, laser, laser == LDF_LASER_EXTERNAL ? 0 : hardware.lasers[laser].code);
    else
        photodiode_fill(block, &hardware.sum);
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
    uint32_t before = hardware.samples < SAMPLES_PER_MS ? 0 : hardware.samples;
    hardware.samples += SAMPLES_PER_MS;
    double share = (fmin(hardware.samples, LDF_BLOCK_LENGTH) - before) / LDF_BLOCK_LENGTH;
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
    hardware.supplies = hardware.sampling = false;
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        hardware.lasers[laser].enabled = false;
        if (power_on)
            hardware.lasers[laser].code = 0;
    }
    if (power_on && body.t_s > 0)
        keys.warm = 0;
    if (body.t_s == 0)
        hardware.lasers[LDF_LASER_A].peak_mw = hardware.lasers[LDF_LASER_B].peak_mw = 0;
    if (power_on)
        set_warmth();
}

static bool idle(void)
{
    return !hardware.sampling && hardware.heated_s >= keys.warm_up_s;
}

static void print_state(FILE *out)
{
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++)
        fprintf(out, ",\"laser_%c\":{\"lit\":%s,\"power_mw\":%.2f,\"peak_mw\":%.2f,\"dac\":%u,\"warm\":%s}",
                "ab"[laser], hardware.lasers[laser].enabled ? "true" : "false", emitted_mw(laser),
                hardware.lasers[laser].peak_mw, hardware.lasers[laser].code,
                ldf_hal_laser_warm(laser) ? "true" : "false");
    fprintf(out, ",\"sampling\":%s", hardware.sampling ? "true" : "false");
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
