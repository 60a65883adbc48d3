/* A Contec oximeter that is a USB HID device: a model of what it sends, with no firmware. On the terminal its
 * reports follow each other unframed, both ways. */
#include <math.h>
#include <string.h>

#include "protocol/commercial/contec_hid.h"
#include "protocol/time_units.h"
#include "simulator/board.h"
#include "simulator/oximeter_clip.h"
#include "simulator/replay.h"

enum {
    REPORT_EVERY_MS = MS_PER_S / CONTEC_HID_REPORTS_PER_S,
    /* It stops after so long without a command. How long a real one waits is not known. */
    UNASKED_STREAM_MS = 10000,
};

static double has_index; /* the key */

static struct contec_model {
    bool sends_wave, sends_readings;
    uint32_t asked_ms; /* when the last command came */
    uint32_t ms;       /* of the present second */
    uint32_t phase;    /* grows by the wave's rate each millisecond; a sample is due at MS_PER_S */
    uint8_t report[CONTEC_HID_REPORT_SIZE];
    size_t report_size;
    struct frame_lock commands;
} model;

static const struct sim_key keys[] = {
    {.name = "has_index",
     .help = "it is a model that reports the perfusion index",
     .value = &has_index,
     .max = 1},
    {0},
};

/* A report has at most three samples of the wave and a reading, so there is room. */
static void add_packet(const struct contec_hid_packet *packet)
{
    model.report_size += contec_hid_encode(packet, model.report + model.report_size);
}

static void send_report(void)
{
    if (model.report_size > 0)
        hal_uart_write(model.report, sizeof model.report);
    memset(model.report, 0, sizeof model.report);
    model.report_size = 0;
}

static void add_wave(void)
{
    struct commercial_sample sample = oximeter_clip_sample(CONTEC_HID_WAVE_MAX);
    struct contec_hid_packet packet = {.type = CONTEC_HID_WAVE, .sensor_off = sample.sensor_off};
    if (!sample.sensor_off)
        packet.wave = (uint8_t)lroundf(sample.pleth);
    add_packet(&packet);
}

static void add_reading(void)
{
    struct contec_hid_packet packet = {.type = CONTEC_HID_READING, .reading = oximeter_clip_reading()};
    if (!has_index)
        packet.reading.perfusion_index_pct = NAN;
    add_packet(&packet);
}

static bool idle(void)
{
    return !(model.sends_wave || model.sends_readings) || !sim_host_present();
}

static void tick(void)
{
    oximeter_clip_step();
    if (idle())
        return;
    replay_start();

    model.phase += CONTEC_HID_WAVE_HZ;
    if (model.phase >= MS_PER_S) {
        model.phase -= MS_PER_S;
        if (model.sends_wave)
            add_wave();
    }

    /* In the middle of its second, a reading is that of one replayed row. */
    model.ms = (model.ms + 1) % MS_PER_S;
    if (model.ms == MS_PER_S / 2 && model.sends_readings)
        add_reading();
    if (model.ms % REPORT_EVERY_MS == 0)
        send_report();
}

static void answer(enum contec_hid_type type)
{
    send_report();
    add_packet(&(struct contec_hid_packet){.type = type, .model = "50E"});
    send_report();
}

static void stop_sending(void)
{
    model.sends_wave = false;
    model.sends_readings = false;
}

static void handle_command(enum contec_hid_command command)
{
    model.asked_ms = hal_link_ms();

    switch (command) {
    case CONTEC_HID_RESET:
        stop_sending();
        answer(CONTEC_HID_DONE);
        break;
    case CONTEC_HID_GREET:
        answer(CONTEC_HID_GREETING);
        break;
    case CONTEC_HID_PROBE:
        answer(CONTEC_HID_DONE);
        break;
    case CONTEC_HID_ASK_MODEL:
        answer(CONTEC_HID_MODEL);
        break;
    case CONTEC_HID_START_WAVE:
        model.sends_wave = true;
        break;
    case CONTEC_HID_START_READINGS:
        model.sends_readings = true;
        break;
    case CONTEC_HID_STOP:
        stop_sending();
        answer(CONTEC_HID_STOPPED);
        break;
    default:
        break;
    }
}

static void poll_commands(void)
{
    uint8_t byte;
    while (hal_uart_read(&byte, 1) == 1) {
        const uint8_t *frame;
        frame_lock_push(&model.commands, byte);
        while ((frame = frame_lock_next(&model.commands)))
            handle_command(contec_hid_command_of(frame));
    }

    if (hal_link_ms() - model.asked_ms > UNASKED_STREAM_MS)
        stop_sending();
}

static void switch_on(void)
{
    model = (struct contec_model){0};
    frame_lock_init(&model.commands, &contec_hid_command_frames);
}

static void print_state(FILE *out)
{
    fprintf(out, ",\"streaming\":%s", sim_bool_text(!idle()));
}

const struct sim_board sim_board_contec_hid = {
    .name = "contec-hid",
    .summary = "Contec pulse oximeter that is a USB HID device",
    .firmware = &(const struct firmware){.baud = 115200, .start = switch_on, .poll = poll_commands},
    .keys = {keys},
    OXIMETER_CLIP_MEMBERS,
    .tick = tick,
    .idle = idle,
    .print_state = print_state,
};
