/* Joins the instrument to the converters, the panel and the host. */
#include "firmware/plethysmograph/firmware.h"

#include "firmware/plethysmograph/instrument.h"
#include "protocol/boardlink_board.h"

/* 25 frames a second look fluent, and keep a host with many boards asleep most of the time. */
enum { ROWS_PER_FRAME = 40 };

static struct {
    struct pleth_instrument instrument;
    struct boardlink_board link;
    unsigned layout;
    uint32_t next_conversion;
    struct boardlink_command command;
    enum { NO_COMMAND, COMMAND_WAITING, COMMAND_RUNNING } stage;
} board;

static bool send_frame(void *context, const uint8_t *frame, size_t size)
{
    (void)context;
    return hal_uart_write(frame, size);
}

static void describe_stream(void)
{
    struct boardlink_stream stream;
    pleth_instrument_describe(&board.instrument, &stream);
    boardlink_board_set_stream(&board.link, &stream);
    board.layout = pleth_instrument_layout(&board.instrument);
}

static void start(void)
{
    pleth_instrument_init(&board.instrument);
    boardlink_board_init(&board.link, &(struct boardlink_identity){
                                          .model = "plethysmograph",
                                          .firmware = "1",
                                          .controls = pleth_controls,
                                          .values = board.instrument.values,
                                          .control_count = PLETH_CONTROLS,
                                          .rows_per_frame = ROWS_PER_FRAME,
                                          .send = send_frame,
                                      });
    describe_stream();
    board.next_conversion = 0;
    board.stage = NO_COMMAND;
}

static void take_conversions(void)
{
    struct pleth_conversion conversion;
    while (pleth_hal_take(&conversion)) {
        if (conversion.number != board.next_conversion)
            boardlink_board_skip(&board.link, conversion.number - board.next_conversion);
        board.next_conversion = conversion.number + 1;
        float row[BOARDLINK_MAX_CHANNELS];
        pleth_instrument_measure(&board.instrument, &conversion, row);
        if (pleth_instrument_layout(&board.instrument) != board.layout)
            describe_stream();
        boardlink_board_sample(&board.link, row);
    }
}

static void listen_to_host(void)
{
    uint8_t byte;
    while (hal_uart_read(&byte, 1) == 1) {
        struct boardlink_command command;
        if (boardlink_board_receive(&board.link, byte, &command)) {
            board.command = command;
            board.stage = COMMAND_WAITING;
        }
    }
}

static void take_orders(void)
{
    const struct pleth_refusal *failure = board.instrument.failure;
    struct pleth_panel_event event;
    if (board.stage == COMMAND_RUNNING) {
        boardlink_board_answer(&board.link, failure ? failure->reason : NULL,
                               failure ? failure->message : NULL);
        board.stage = NO_COMMAND;
    } else if (board.stage == COMMAND_WAITING) {
        pleth_instrument_command(&board.instrument, &board.command);
        board.stage = COMMAND_RUNNING;
    } else if (pleth_hal_panel(&event)) {
        pleth_instrument_panel(&board.instrument, event);
    }
}

static void poll(void)
{
    listen_to_host();
    if (!pleth_instrument_busy(&board.instrument))
        take_orders();
    take_conversions();
    boardlink_board_poll(&board.link, hal_link_ms());
}

const struct firmware pleth_firmware = {.baud = BOARDLINK_BAUD, .start = start, .poll = poll};
