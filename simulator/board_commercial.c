/* The commercial pulse oximeters. What happens inside them is their makers' secret, so these are models of
 * what they send, with the body's own numbers, and no firmware. */
#include "protocol/commercial/contec_v7.h"
#include "protocol/commercial/nonin.h"
#include "protocol/time_units.h"
#include "simulator/board.h"
#include "simulator/oximeter_clip.h"
#include "simulator/replay.h"

/* The times and sizes below are choices of the model, and were not measured on a device. */

enum {
    UNASKED_STREAM_MS = 30000, /* a Contec V7.0 stops after so long without a command */
};

static struct {
    double format_7, factory, battery_low;
} keys;

static struct oximeter_model {
    const struct commercial_protocol *protocol;
    uint32_t frames;
    uint32_t phase; /* grows by the rate each millisecond; a frame is due at MS_PER_S */
    struct commercial_reading shown;
    bool asked;        /* to stream; only a Contec V7.0 waits for that */
    uint32_t asked_ms; /* when the last command came */
    struct frame_lock commands;
    uint32_t connected_ms;  /* how long a host has been there, up to the end of a 9560's window */
    size_t command_matched; /* bytes of Nonin's command that have come in a row */
} model;

static const struct sim_key nonin_keys[] = {
    {.name = "format_7",
     .help = "data format 7, with its 16-bit wave, rather than 2",
     .value = &keys.format_7,
     .max = 1},
    {.name = "factory",
     .help = "a 9560 as it is sold, which sends no wave until it is asked",
     .value = &keys.factory,
     .max = 1},
    {.name = "battery_low", .help = "the battery is low", .value = &keys.battery_low, .max = 1},
    {0},
};

static void send_frame(void)
{
    const struct commercial_protocol *protocol = keys.format_7 ? &nonin_7_protocol : model.protocol;

    /* Nonin sends a pulse in two frames, so the reading must not change within a packet. */
    if (model.frames % NONIN_PACKET_FRAMES == 0)
        model.shown = oximeter_clip_reading();

    struct commercial_sample sample = oximeter_clip_sample(protocol->pleth_max);
    sample.battery_low = keys.battery_low;
    if (!sample.sensor_off)
        sample.reading = model.shown;

    uint8_t frame[COMMERCIAL_MAX_FRAME_SIZE];
    size_t size = protocol->encode(&sample, model.frames, frame);
    model.frames++;
    hal_uart_write(frame, size);
}

static bool idle(void)
{
    return !model.asked || keys.factory || !sim_host_present();
}

static void tick(void)
{
    oximeter_clip_step();

    if (!sim_host_present())
        model.connected_ms = 0;
    else if (model.connected_ms < NONIN_COMMAND_WINDOW_MS)
        model.connected_ms++;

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

static void poll_nonin_command(void)
{
    uint8_t byte;
    while (hal_uart_read(&byte, 1) == 1) {
        if (byte != nonin_format_2_command[model.command_matched])
            model.command_matched = 0;
        if (byte == nonin_format_2_command[model.command_matched])
            model.command_matched++;
        if (model.command_matched < NONIN_COMMAND_SIZE)
            continue;

        model.command_matched = 0;
        if (keys.factory && model.connected_ms < NONIN_COMMAND_WINDOW_MS) {
            keys.factory = false;
            keys.format_7 = false;
            hal_uart_write(&(uint8_t){NONIN_ACCEPTED}, 1);
        }
    }
}

static void switch_on(const struct commercial_protocol *protocol)
{
    model = (struct oximeter_model){
        .protocol = protocol,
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

static void print_state(FILE *out)
{
    fprintf(out, ",\"streaming\":%s", sim_bool_text(!idle()));
}

/* The members of struct sim_board that all four have in common. */
/* clang-format off */
#define COMMERCIAL_OXIMETER \
    OXIMETER_CLIP_MEMBERS,  \
    .tick = tick,           \
    .idle = idle,           \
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
    .firmware = &(const struct firmware){.baud = 9600, .start = start_nonin, .poll = poll_nonin_command},
    .keys = {nonin_keys},
    COMMERCIAL_OXIMETER,
};
