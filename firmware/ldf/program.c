/* The laser Doppler board's program: the handshake, the keepalive, and the frames to and from the
 * instrument. */
#include <string.h>

#include "firmware/ldf/instrument.h"

/* The most bytes that one poll takes, so that a flood of them cannot keep the link's watchdog from running.
 * The line brings about six a millisecond. */
enum { RECEIVE_CHUNK_SIZE = 64 };

enum link_state {
    LINK_HANDSHAKE, /* the board sends inits, and ignores everything but their acknowledgement */
    LINK_UP,
    LINK_RESTARTING, /* hal_restart() has returned, and the reset is still to come */
};

static struct {
    enum link_state link;
    bool was_connected;
    uint32_t sent_ms;       /* the last init, acknowledgement or check */
    uint32_t host_check_ms; /* the host's last check */
    struct ldf_state reported;
    bool status_due; /* even if nothing has changed */
    struct ldf_decoder decoder;
    struct instrument instrument;
} board;

static bool send_frame(const struct ldf_frame *frame)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    size_t size = ldf_encode(frame, LDF_BIG_ENDIAN, bytes);
    return hal_uart_write(bytes, size);
}

/* Sends one of the frames that have no payload. */
static void send_link_frame(enum ldf_type type)
{
    struct ldf_frame frame = {.type = type};
    if (send_frame(&frame))
        board.sent_ms = hal_link_ms();
}

static bool same_status(const struct ldf_state *a, const struct ldf_state *b)
{
    if (a->accepted != b->accepted || a->mode != b->mode || a->action != b->action)
        return false;
    if (a->main_laser != b->main_laser)
        return false;

    bool same_warm = memcmp(a->warm, b->warm, sizeof a->warm) == 0;
    bool same_powers = memcmp(a->power_mw, b->power_mw, sizeof a->power_mw) == 0;
    return same_warm && same_powers;
}

/* Sends the status if it is due or has changed. One that finds the queue full stays due. */
static void report_status(void)
{
    const struct ldf_state *state = &board.instrument.state;
    if (!board.status_due && same_status(state, &board.reported))
        return;

    board.reported = *state;
    struct ldf_frame frame = {.type = LDF_STATUS, .state = *state};
    bool sent = send_frame(&frame);
    board.status_due = !sent;
}

static void restart(void)
{
    instrument_stop(&board.instrument);
    board.link = LINK_RESTARTING;
    hal_restart();
}

static void handle_command(const struct ldf_state *command)
{
    if (command->reset) {
        restart();
        return;
    }

    instrument_command(&board.instrument, command);

    /* The original firmware answers only a command that changes its status. */
    if (!ldf_hal_mimic_original())
        board.status_due = true;
    report_status();
}

static void complete_handshake(void)
{
    board.link = LINK_UP;
    board.host_check_ms = hal_link_ms();
    board.status_due = true;
    send_link_frame(LDF_ACK2);
    report_status();
}

static void handle_frame(const struct ldf_frame *frame)
{
    switch (board.link) {
    case LINK_HANDSHAKE:
        if (frame->type == LDF_ACK1)
            complete_handshake();
        break;
    case LINK_UP:
        if (frame->type == LDF_CHECK)
            board.host_check_ms = hal_link_ms();
        else if (frame->type == LDF_COMMAND)
            handle_command(&frame->state);
        break;
    case LINK_RESTARTING:
        break;
    }
}

static void receive(void)
{
    uint8_t chunk[RECEIVE_CHUNK_SIZE];
    size_t size = hal_uart_read(chunk, sizeof chunk);

    const uint8_t *bytes = chunk;
    struct ldf_frame frame;
    while (ldf_decode(&board.decoder, &bytes, &size, &frame))
        handle_frame(&frame);
}

static void send_init_if_due(bool connected)
{
    if (!connected)
        return;

    /* A host that has just connected need not wait for the interval to end. */
    bool just_connected = !board.was_connected;
    if (just_connected || hal_link_ms() - board.sent_ms >= LDF_INIT_INTERVAL_MS)
        send_link_frame(LDF_INIT);
}

/* Without its host the board restarts, which turns the lasers off. */
static void keep_alive(bool connected)
{
    bool host_lost = !connected || hal_link_ms() - board.host_check_ms >= LDF_BOARD_TIMEOUT_MS;
    if (host_lost)
        restart();
    else if (hal_link_ms() - board.sent_ms >= LDF_CHECK_INTERVAL_MS)
        send_link_frame(LDF_CHECK);
}

static void start(void)
{
    memset(&board, 0, sizeof board);
    instrument_start(&board.instrument);
    ldf_decoder_init(&board.decoder, LDF_BIG_ENDIAN);
}

static void poll(void)
{
    /* If the queue is full the frame is lost, and the next one's counter shows that. */
    struct ldf_frame frame;
    if (instrument_poll(&board.instrument, &frame))
        (void)send_frame(&frame);

    receive();

    bool connected = ldf_hal_connected();
    if (board.link == LINK_HANDSHAKE) {
        send_init_if_due(connected);
    } else if (board.link == LINK_UP) {
        report_status();
        keep_alive(connected);
    }
    board.was_connected = connected;
}

const struct firmware ldf_firmware = {.baud = LDF_BAUD, .start = start, .poll = poll};
