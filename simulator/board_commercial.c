/* The commercial pulse oximeters. What happens inside them is their makers' secret, so these are models of
 * what they send, with the body's own numbers, and no firmware. */
#include <math.h>

#include "protocol/commercial/contec_v7.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

enum { SEARCH_MS = 1500, UNASKED_STREAM_MS = 30000 };
enum { REPLAY_SPO2, REPLAY_PULSE };
static const double BEEP_PHASE = 0.2, NOISE = 0.003;

static struct {
    double format_7, battery_low;
} keys;

static struct oximeter_model {
    const struct commercial_protocol *protocol;
    uint32_t frames;
    uint32_t phase;     /* grows by the rate each millisecond; a frame is due at 1000 */
    uint32_t finger_ms; /* how long the finger has been in, up to SEARCH_MS */
    struct commercial_reading shown;
    bool asked; /* to stream; always, but for Contec V7.0 */
    uint32_t asked_ms;
    struct frame_lock commands;
} model;

static const struct sim_key nonin_keys[] = {
    {.name = "format_7",
     .help = "data format 7, with its 16-bit wave, rather than 2",
     .value = &keys.format_7,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "battery_low",
     .help = "the battery is low",
     .value = &keys.battery_low,
     .initial = 0,
     .min = 0,
     .max = 1},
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
    if (body.sensor_off)
        return (struct commercial_sample){
            .pleth = NAN,
            .sensor_off = true,
            .reading = commercial_no_reading,
            .battery_low = keys.battery_low,
        };
    /* These devices scale their wave to fill the display. */
    double height = 0.15 + 0.65 * (body.wave - 25 * body.motion) + NOISE * body.noise * noise_gauss();
    return (struct commercial_sample){
        .pleth = fmin(fmax(height, 0.01), 1) * protocol->pleth_max,
        .strength = fmin(3 * body.perfusion_index_pct, 8),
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
    hal_uart_write(frame, protocol->encode(&sample, model.frames++, frame));
}

static bool idle(void)
{
    return !model.asked || !sim_host_present();
}

static void tick(void)
{
    model.finger_ms = body.sensor_off ? 0 : model.finger_ms + (model.finger_ms < SEARCH_MS);
    if (replay_columns() > REPLAY_PULSE && replay_held(REPLAY_PULSE) > 0)
        body.pulse_bpm = fmin(replay_held(REPLAY_PULSE), 350);
    if (idle())
        return;
    replay_start();
    model.phase += model.protocol->rate_hz;
    if (model.phase >= 1000) {
        model.phase -= 1000;
        send_frame();
    }
}

static void obey(uint8_t command)
{
    if (command == CONTEC_V7_START || command == CONTEC_V7_STOP)
        model.asked = command == CONTEC_V7_START;
    if (command == CONTEC_V7_STOP)
        hal_uart_write(contec_v7_stopped, sizeof contec_v7_stopped);
    model.asked_ms = hal_link_ms();
}

static void poll_commands(void)
{
    bool listens = model.protocol == &contec_v7_protocol;
    for (uint8_t byte; hal_uart_read(&byte, 1) == 1;) {
        frame_lock_push(&model.commands, byte);
        const uint8_t *frame = frame_lock_next(&model.commands);
        if (frame && listens)
            obey(contec_v7_command_code(frame));
    }
    if (listens && hal_link_ms() - model.asked_ms > UNASKED_STREAM_MS)
        model.asked = false;
}

static void switch_on(const struct commercial_protocol *protocol)
{
    model = (struct oximeter_model){
        .protocol = protocol, .finger_ms = SEARCH_MS, .asked = protocol != &contec_v7_protocol};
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
    fprintf(out, ",\"streaming\":%s", idle() ? "false" : "true");
}

#define COMMERCIAL_OXIMETER(driver, maker, baud, start, own_keys)                                            \
    {                                                                                                        \
        .name = (driver), .summary = maker " pulse oximeter",                                                \
        .firmware = &(const struct firmware){baud, start, poll_commands}, .keys = {own_keys},                \
        .replay_help = "a column of SpO2, and one of pulse if known: SPO2[,PULSE]", .replay_min_columns = 1, \
        .replay_max_columns = 2, .replays_trend = true, .reset = reset, .tick = tick, .idle = idle,          \
        .print_state = print_state,                                                                          \
    }

const struct sim_board sim_board_contec_v5 =
    COMMERCIAL_OXIMETER("contec-v5", "older Contec", 19200, start_contec_v5, NULL);
const struct sim_board sim_board_contec_v7 =
    COMMERCIAL_OXIMETER("contec-v7", "newer Contec", 115200, start_contec_v7, NULL);
const struct sim_board sim_board_berrymed =
    COMMERCIAL_OXIMETER("berrymed", "BerryMed", 115200, start_berrymed, NULL);
const struct sim_board sim_board_nonin = COMMERCIAL_OXIMETER("nonin", "Nonin", 9600, start_nonin, nonin_keys);
