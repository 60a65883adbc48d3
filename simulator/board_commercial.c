/* The commercial pulse oximeters. What happens inside them is their makers' secret, so these are models of
 * what they send, with the body's own numbers, and no firmware. */
#include <math.h>

#include "protocol/commercial/contec_v7.h"
#include "protocol/time_units.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

/* The times and sizes below are choices of the model, and were not measured on a device. */

enum {
    SEARCH_MS = 1500,          /* from a finger going in to the first reading */
    UNASKED_STREAM_MS = 30000, /* a Contec V7.0 stops after so long without a command */
};

/* These devices scale their wave to fill the display. All are shares of its height. */
#define WAVE_FOOT 0.15
#define WAVE_HEIGHT 0.65
#define WAVE_FLOOR 0.01
#define WAVE_NOISE 0.003

#define BEATS_PER_MOTION 25 /* so a motion of 4 % moves the wave by a beat's height */
#define BEEP_PHASE 0.2      /* the beat's flag is set for this first share of a beat */
#define STRENGTH_PER_PCT 3  /* bars of signal strength for each % of perfusion index */
#define MAX_STRENGTH 8      /* the top of the range in struct commercial_sample */

enum { REPLAY_SPO2, REPLAY_PULSE }; /* the replayed columns */

static struct {
    double format_7, battery_low;
} keys;

static struct oximeter_model {
    const struct commercial_protocol *protocol;
    uint32_t frames;
    uint32_t phase;     /* grows by the rate each millisecond; a frame is due at MS_PER_S */
    uint32_t finger_ms; /* how long the finger has been in, up to SEARCH_MS */
    struct commercial_reading shown;
    bool asked;        /* to stream; only a Contec V7.0 waits for that */
    uint32_t asked_ms; /* when the last command came */
    struct frame_lock commands;
} model;

static const struct sim_key nonin_keys[] = {
    {.name = "format_7",
     .help = "data format 7, with its 16-bit wave, rather than 2",
     .value = &keys.format_7,
     .max = 1},
    {.name = "battery_low", .help = "the battery is low", .value = &keys.battery_low, .max = 1},
    {0},
};

static struct commercial_reading present_reading(void)
{
    if (model.finger_ms < SEARCH_MS || body.pulse_bpm == 0)
        return commercial_no_reading;

    struct commercial_reading reading = {
        .pulse_bpm = body.pulse_bpm,
        .spo2_pct = body.spo2_pct,
        .perfusion_index_pct = body.perfusion_index_pct,
    };
    if (replay_columns() > REPLAY_SPO2)
        reading.spo2_pct = replay_held(REPLAY_SPO2);
    if (replay_columns() > REPLAY_PULSE)
        reading.pulse_bpm = replay_held(REPLAY_PULSE);
    return reading;
}

static struct commercial_sample present_sample(const struct commercial_protocol *protocol)
{
    if (body.sensor_off) {
        return (struct commercial_sample){
            .pleth = NAN,
            .sensor_off = true,
            .reading = commercial_no_reading,
            .battery_low = keys.battery_low,
        };
    }

    double wave = body.wave - BEATS_PER_MOTION * body.motion;
    double height = WAVE_FOOT + WAVE_HEIGHT * wave + WAVE_NOISE * body.noise * noise_gauss();
    return (struct commercial_sample){
        .pleth = clamp(height, WAVE_FLOOR, 1) * protocol->pleth_max,
        .strength = fmin(STRENGTH_PER_PCT * body.perfusion_index_pct, MAX_STRENGTH),
        .beat = body.pulse_bpm > 0 && body.phase < BEEP_PHASE,
        .searching = model.finger_ms < SEARCH_MS,
        .artifact = body.movement >= 1,
        .reading = model.shown,
        .battery_low = keys.battery_low,
    };
}

static void send_frame(void)
{
    const struct commercial_protocol *protocol = keys.format_7 ? &nonin_7_protocol : model.protocol;

    /* Nonin sends a pulse in two frames, so the reading must not change within a packet. */
    if (model.frames % NONIN_PACKET_FRAMES == 0)
        model.shown = present_reading();

    struct commercial_sample sample = present_sample(protocol);
    uint8_t frame[COMMERCIAL_MAX_FRAME_SIZE];
    size_t size = protocol->encode(&sample, model.frames, frame);
    model.frames++;
    hal_uart_write(frame, size);
}

static bool idle(void)
{
    return !model.asked || !sim_host_present();
}

static void tick(void)
{
    if (body.sensor_off)
        model.finger_ms = 0;
    else if (model.finger_ms < SEARCH_MS)
        model.finger_ms++;

    /* The wave beats at the replayed pulse. */
    if (replay_columns() > REPLAY_PULSE && replay_held(REPLAY_PULSE) > 0)
        body.pulse_bpm = fmin(replay_held(REPLAY_PULSE), BODY_MAX_PULSE_BPM);

    if (idle())
        return;
    replay_start();

    model.phase += model.protocol->rate_hz;
    if (model.phase >= MS_PER_S) {
        model.phase -= MS_PER_S;
        send_frame();
    }
}

/* Any command counts as a keepalive. */
static void handle_command(uint8_t command)
{
    if (command == CONTEC_V7_START) {
        model.asked = true;
    } else if (command == CONTEC_V7_STOP) {
        model.asked = false;
        hal_uart_write(contec_v7_stopped, sizeof contec_v7_stopped);
    }
    model.asked_ms = hal_link_ms();
}

static void poll_commands(void)
{
    bool takes_commands = model.protocol == &contec_v7_protocol;

    uint8_t byte;
    while (hal_uart_read(&byte, 1) == 1) {
        frame_lock_push(&model.commands, byte);
        const uint8_t *frame = frame_lock_next(&model.commands);
        if (frame && takes_commands)
            handle_command(contec_v7_command_code(frame));
    }

    if (takes_commands && hal_link_ms() - model.asked_ms > UNASKED_STREAM_MS)
        model.asked = false;
}

static void switch_on(const struct commercial_protocol *protocol)
{
    model = (struct oximeter_model){
        .protocol = protocol,
        .finger_ms = SEARCH_MS,
        .asked = protocol != &contec_v7_protocol,
    };
    frame_lock_init(&model.commands, &contec_v7_command_frames);
}

static void start_contec_v5(void)
{
    switch_on(&contec_v5_protocol);
}

static void start_contec_v7(void)
{
    switch_on(&contec_v7_protocol);
}

static void start_berrymed(void)
{
    switch_on(&berrymed_protocol);
}

static void start_nonin(void)
{
    switch_on(&nonin_2_protocol);
}

static void reset(bool power_on)
{
    (void)power_on;
}

static void print_state(FILE *out)
{
    fprintf(out, ",\"streaming\":%s", sim_bool_text(!idle()));
}

/* The members of struct sim_board that all four have in common. */
/* clang-format off */
#define COMMERCIAL_OXIMETER                                                     \
    .replay_help = "a column of SpO2, and one of pulse if known: SPO2[,PULSE]", \
    .replay_min_columns = 1,                                                    \
    .replay_max_columns = 2,                                                    \
    .replays_trend = true,                                                      \
    .reset = reset,                                                             \
    .tick = tick,                                                               \
    .idle = idle,                                                               \
    .print_state = print_state
/* clang-format on */

const struct sim_board sim_board_contec_v5 = {
    .name = "contec-v5",
    .summary = "older Contec pulse oximeter",
    .firmware = &(const struct firmware){.baud = 19200, .start = start_contec_v5, .poll = poll_commands},
    COMMERCIAL_OXIMETER,
};

const struct sim_board sim_board_contec_v7 = {
    .name = "contec-v7",
    .summary = "newer Contec pulse oximeter",
    .firmware = &(const struct firmware){.baud = 115200, .start = start_contec_v7, .poll = poll_commands},
    COMMERCIAL_OXIMETER,
};

const struct sim_board sim_board_berrymed = {
    .name = "berrymed",
    .summary = "BerryMed pulse oximeter",
    .firmware = &(const struct firmware){.baud = 115200, .start = start_berrymed, .poll = poll_commands},
    COMMERCIAL_OXIMETER,
};

const struct sim_board sim_board_nonin = {
    .name = "nonin",
    .summary = "Nonin pulse oximeter",
    .firmware = &(const struct firmware){.baud = 9600, .start = start_nonin, .poll = poll_commands},
    .keys = {nonin_keys},
    COMMERCIAL_OXIMETER,
};
