/* The plethysmograph's program, which joins the instrument to the converters, the panel and the host. */
#include "firmware/plethysmograph/program.h"

#include "firmware/plethysmograph/instrument.h"
#include "protocol/boardlink_board.h"

/* 25 frames a second draw a smooth trace, and keep a host with many boards asleep most of the time. */
enum { ROWS_PER_FRAME = 40 };

enum command_stage {
    NO_COMMAND,
    COMMAND_WAITING, /* for the instrument to finish what it is doing */
    COMMAND_RUNNING,
};

static struct {
    struct pleth_instrument instrument;
    struct boardlink_board link;
    unsigned layout; /* of the stream as it was last described */
    uint32_t next_conversion;
    struct boardlink_command command;
    enum command_stage stage;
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

    struct boardlink_identity identity = {
        .model = "plethysmograph",
        .firmware = "1",
        .controls = pleth_controls,
        .values = board.instrument.values,
        .control_count = PLETH_CONTROLS,
        .rows_per_frame = ROWS_PER_FRAME,
        .send = send_frame,
    };
    boardlink_board_init(&board.link, &identity);
    describe_stream();

    board.next_conversion = 0;
    board.stage = NO_COMMAND;
}

static void take_conversions(void)
{
    struct pleth_conversion conversion;
    while (pleth_hal_take(&conversion)) {
        uint32_t skipped = conversion.number - board.next_conversion;
        if (skipped > 0)
            boardlink_board_skip(&board.link, skipped);
        board.next_conversion = conversion.number + 1;

        float row[BOARDLINK_MAX_CHANNELS];
        pleth_instrument_measure(&board.instrument, &conversion, row);

        /* Measuring may have found another sensor or ended a calibration, which changes the row. */
        if (pleth_instrument_layout(&board.instrument) != board.layout)
            describe_stream();
        boardlink_board_sample(&board.link, row);
    }
}

static void receive(void)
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

static void answer_command(void)
{
    const struct pleth_refusal *failure = board.instrument.failure;
    if (failure)
        boardlink_board_answer(&board.link, failure->reason, failure->message);
    else
        boardlink_board_answer(&board.link, NULL, NULL);
}

static void poll_panel(void)
{
    struct pleth_panel_event event;
    if (pleth_hal_panel(&event))
        pleth_instrument_panel(&board.instrument, event);
}

/* Call it while the instrument is not busy. The host's command comes before the front panel. */
static void handle_requests(void)
{
    switch (board.stage) {
    case NO_COMMAND:
        poll_panel();
        break;
    case COMMAND_WAITING:
        pleth_instrument_command(&board.instrument, &board.command);
        board.stage = COMMAND_RUNNING;
        break;
    case COMMAND_RUNNING:
        answer_command();
        board.stage = NO_COMMAND;
        break;
    }
}

static void poll(void)
{
    receive();
    if (!pleth_instrument_busy(&board.instrument))
        handle_requests();
    take_conversions();
    boardlink_board_poll(&board.link, hal_link_ms());
}

const struct firmware pleth_firmware = {.baud = BOARDLINK_BAUD, .start = start, .poll = poll};
