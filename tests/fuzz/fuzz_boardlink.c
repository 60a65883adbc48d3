/* Both sides of Boardlink. The input goes in as it is, and again cut into messages with sound
 * CRCs, without which a fuzzer would never get past the framing. */
#include <math.h>
#include <stdlib.h>

#include "protocol/boardlink_board.h"
#include "protocol/boardlink_host.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct boardlink_control controls[] = {
    {"gain", BOARDLINK_SETTING, BOARDLINK_INTEGER, 1, 5},
    {"mode", BOARDLINK_ACTION, BOARDLINK_CHOICE, .choices = "a|b"},
};
static const struct boardlink_stream stream = {
    "wave", 100, 1, {{"light", "", CHANNEL_I16, .counts_per_unit = 1}}};
static const float values[] = {1, 0};
static struct boardlink_board board;
static struct boardlink_host host;

static bool feed_host(void *context, const uint8_t *bytes, size_t size)
{
    (void)context;
    for (const uint8_t *end = bytes + size; bytes < end;) {
        if (boardlink_host_read(&host, &bytes, end) != BOARDLINK_GOT_SAMPLES)
            continue;
        double row[BOARDLINK_MAX_CHANNELS] = {0};
        for (size_t i = 0; i < host.samples.rows; i++)
            boardlink_host_next_row(&host, row);
        if (host.samples.cursor.failed || host.samples.cursor.left > 0 || isinf(row[0]))
            abort();
    }
    return true;
}

static void feed_both(const uint8_t *bytes, size_t size)
{
    feed_host(NULL, bytes, size);
    struct boardlink_command command;
    for (size_t i = 0; i < size; i++) {
        if (!boardlink_board_receive(&board, bytes[i], &command))
            continue;
        for (size_t k = 0; k < command.count; k++) {
            if (!boardlink_control_allows(&controls[command.changes[k].control], command.changes[k].value))
                abort();
        }
        boardlink_board_answer(&board, NULL, NULL);
    }
    boardlink_board_poll(&board, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    boardlink_host_init(&host);
    boardlink_board_init(&board, &(struct boardlink_identity){"", "", controls, values, 2, 1, feed_host});
    boardlink_board_set_stream(&board, &stream);
    for (size_t at = 0; at + 1 < size;) {
        size_t end = at + 2 + data[at];
        struct boardlink_writer writer;
        boardlink_begin(&writer, (enum boardlink_type)data[at + 1]);
        for (at += 2; at < end && at < size; at++)
            boardlink_put_u8(&writer, data[at]);
        uint8_t frame[BOARDLINK_MAX_FRAME];
        feed_both(frame, boardlink_finish(&writer, frame));
    }
    feed_both(data, size);
    return 0;
}
