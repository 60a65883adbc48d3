/* The tissue oximeter's program. Its button starts logging to the SD card, the host's start byte adds
 * streaming, and a second press ends both. */
#include <string.h>

#include "firmware/button.h"
#include "firmware/nirs/hal.h"
#include "firmware/nirs/sequencer.h"

#define BAUD 115200UL

/* As on the original board, a second press sooner than this is ignored. */
enum { SHORTEST_RUN_MS = 3000 };

static struct {
    enum nirs_state state;
    uint32_t started_ms;
    struct button button;
    struct text_command_decoder commands;
    struct sequencer sequencer;
    struct nirs_settings settings;  /* as last commanded */
    struct nirs_settings announced; /* what the cycles sent so far were measured with */
    bool card_ok;                   /* a log file is open, and every write to it has succeeded */
    uint8_t sector[NIRS_SECTOR_SIZE];
    size_t sector_fill;
} board;

enum nirs_state nirs_firmware_state(void)
{
    return board.state;
}

void nirs_on_sample(int16_t count)
{
    sequencer_on_sample(&board.sequencer, count);
}

/* A card that fails ends the log, but not the measurement: a host may still be listening. */
static void flush_sector(void)
{
    if (board.card_ok) {
        board.card_ok = nirs_hal_log_write(board.sector, board.sector_fill);
        if (!board.card_ok)
            nirs_hal_log_close();
    }
    board.sector_fill = 0;
}

/* Writes to the card and, while streaming, to the host. */
static void output(const uint8_t *bytes, size_t size)
{
    if (board.state == NIRS_STREAMING)
        hal_uart_write(bytes, size);

    for (size_t i = 0; i < size; i++) {
        board.sector[board.sector_fill++] = bytes[i];
        if (board.sector_fill == NIRS_SECTOR_SIZE)
            flush_sector();
    }
}

static void send_settings(const struct nirs_settings *settings)
{
    uint8_t packet[NIRS_PACKET_SIZE];
    nirs_encode_settings(settings, packet);
    hal_uart_write(packet, sizeof packet);
}

static void output_cycle(const struct nirs_cycle *cycle, const struct nirs_settings *settings)
{
    uint8_t packet[NIRS_PACKET_SIZE];

    /* Settings other than the defaults precede every cycle, so that a host which joins late learns them.
     * With the defaults, the packets are those of the original firmware. */
    bool changed = !nirs_settings_equal(settings, &board.announced);
    bool are_defaults = nirs_settings_equal(settings, &nirs_default_settings);
    if (changed || !are_defaults) {
        board.announced = *settings;
        nirs_encode_settings(settings, packet);
        output(packet, sizeof packet);
    }

    for (int phase = 0; phase < NIRS_PHASES; phase++) {
        nirs_encode_slot((enum nirs_phase)phase, &cycle->slots[phase], packet);
        output(packet, sizeof packet);
    }
}

static void output_cycles(void)
{
    struct nirs_cycle cycle;
    struct nirs_settings settings;
    while (sequencer_take(&board.sequencer, &cycle, &settings))
        output_cycle(&cycle, &settings);
}

static void begin_run(void)
{
    board.state = NIRS_LOGGING;
    board.started_ms = hal_ms();
    board.announced = nirs_default_settings;
    board.card_ok = nirs_hal_log_open();
    sequencer_start(&board.sequencer, &board.settings);
}

static void end_run(void)
{
    sequencer_stop(&board.sequencer);
    output_cycles();

    uint8_t mark[NIRS_END_SIZE];
    nirs_encode_end(mark);
    output(mark, sizeof mark);

    flush_sector();
    if (board.card_ok)
        nirs_hal_log_close();
    board.state = NIRS_STANDBY;
}

/* Every command is answered with the settings in force, which show whether it was accepted. */
static void handle_command(const struct text_command *command)
{
    struct nirs_settings settings;
    bool has_settings = nirs_parse_settings_command(command, &settings);
    if (has_settings && nirs_settings_valid(&settings)) {
        board.settings = settings;
        sequencer_change(&board.sequencer, &settings);
    }

    /* While streaming, a change is answered by the settings packet in front of its first cycle. */
    bool change_pending = !nirs_settings_equal(&board.settings, &board.announced);
    if (board.state == NIRS_STREAMING && change_pending)
        return;
    send_settings(&board.settings);
}

static void receive(void)
{
    uint8_t byte;
    while (hal_uart_read(&byte, 1) == 1) {
        if (byte == NIRS_START_BYTE) {
            if (board.state == NIRS_LOGGING)
                board.state = NIRS_STREAMING;
            continue;
        }

        struct text_command command;
        if (text_command_decode(&board.commands, byte, &command))
            handle_command(&command);
    }
}

static void handle_press(void)
{
    if (board.state == NIRS_STANDBY)
        begin_run();
    else if (hal_ms() - board.started_ms >= SHORTEST_RUN_MS)
        end_run();
}

static void start(void)
{
    memset(&board, 0, sizeof board);
    board.settings = nirs_default_settings;
    text_command_decoder_init(&board.commands);
}

static void poll(void)
{
    receive();

    if (board.state != NIRS_STANDBY)
        output_cycles();

    if (button_pressed(&board.button, nirs_hal_button(), hal_ms()))
        handle_press();
}

const struct firmware nirs_firmware = {.baud = BAUD, .start = start, .poll = poll};
