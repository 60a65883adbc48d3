/* The laser Doppler board's program: the handshake, the keepalive, and the frames to and from the
 * instrument. */
#include <string.h>

#include "firmware/ldf/instrument.h"

enum link_state { LINK_CALLING, LINK_UP, LINK_RESTARTING };

static struct {
    enum link_state link;
    bool was_connected;
    uint32_t sent_ms;  /* the last init or check */
    uint32_t heard_ms; /* the host's last check */
    struct ldf_state reported;
    bool status_owed;
    struct ldf_decoder decoder;
    struct instrument instrument;
} board;

static bool send_frame(const struct ldf_frame *frame)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    return hal_uart_write(bytes, ldf_encode(frame, LDF_BIG_ENDIAN, bytes));
}

static void send_word(enum ldf_type type)
{
    if (send_frame(&(struct ldf_frame){.type = type}))
        board.sent_ms = hal_link_ms();
}

static bool same_status(const struct ldf_state *a, const struct ldf_state *b)
{
    return a->accepted == b->accepted && a->mode == b->mode && a->action == b->action &&
           a->main_laser == b->main_laser && memcmp(a->warm, b->warm, sizeof a->warm) == 0 &&
           memcmp(a->power_mw, b->power_mw, sizeof a->power_mw) == 0;
}

/* A status that finds the queue full stays owed. */
static void report_status(void)
{
    const struct ldf_state *state = &board.instrument.state;
    if (!board.status_owed && same_status(state, &board.reported))
        return;
    board.reported = *state;
    board.status_owed = !send_frame(&(struct ldf_frame){.type = LDF_STATUS, .state = *state});
}

static void restart(void)
{
    instrument_stop(&board.instrument);
    board.link = LINK_RESTARTING;
    hal_restart();
}

static void obey(const struct ldf_state *command)
{
    if (command->reset) {
        restart();
        return;
    }
    instrument_command(&board.instrument, command);
    board.status_owed |= !ldf_hal_mimic_original();
    report_status();
}

static void handle(const struct ldf_frame *frame)
{
    if (board.link == LINK_CALLING && frame->type == LDF_ACK1) {
        board.link = LINK_UP;
        board.heard_ms = hal_link_ms();
        board.status_owed = true;
        send_word(LDF_ACK2);
        report_status();
    } else if (board.link == LINK_UP && frame->type == LDF_CHECK) {
        board.heard_ms = hal_link_ms();
    } else if (board.link == LINK_UP && frame->type == LDF_COMMAND) {
        obey(&frame->state);
    }
}

/* Takes a bounded amount, so that a flood of bytes cannot keep the watchdog from running. */
static void receive(void)
{
    uint8_t chunk[64];
    const uint8_t *bytes = chunk;
    size_t size = hal_uart_read(chunk, sizeof chunk);
    struct ldf_frame frame;
    while (ldf_decode(&board.decoder, &bytes, &size, &frame))
        handle(&frame);
}

/* A host that has just connected need not wait for the next init. */
static void call_host(bool connected)
{
    if (connected && (!board.was_connected || hal_link_ms() - board.sent_ms >= LDF_INIT_INTERVAL_MS))
        send_word(LDF_INIT);
}

static void keep_alive(bool connected)
{
    if (!connected || hal_link_ms() - board.heard_ms >= LDF_BOARD_TIMEOUT_MS)
        restart();
    else if (hal_link_ms() - board.sent_ms >= LDF_CHECK_INTERVAL_MS)
        send_word(LDF_CHECK);
}

static void start(void)
{
    memset(&board, 0, sizeof board);
    instrument_start(&board.instrument);
    ldf_decoder_init(&board.decoder, LDF_BIG_ENDIAN);
}

static void poll(void)
{
    struct ldf_frame frame;
    if (instrument_poll(&board.instrument, &frame))
        (void)send_frame(&frame); /* if the queue is full, the next counter shows the loss */
    receive();
    bool connected = ldf_hal_connected();
    if (board.link == LINK_CALLING) {
        call_host(connected);
    } else if (board.link == LINK_UP) {
        report_status();
        keep_alive(connected);
    }
    board.was_connected = connected;
}

const struct firmware ldf_firmware = {.baud = LDF_BAUD, .start = start, .poll = poll};
