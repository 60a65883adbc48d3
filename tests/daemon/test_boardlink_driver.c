/* The Boardlink driver against the board's side of the protocol, over a line that loses frames. */
#include "protocol/boardlink_board.h"
#include "tests/daemon/bench_link.h"

enum { RATE_HZ = 100, STEP_MS = 1000 / RATE_HZ };

static const struct boardlink_control controls[] = {
    {.key = "level", .access = BOARDLINK_SETTING, .kind = BOARDLINK_NUMBER, .min = 0.1f, .max = 0.7f},
    {.key = "fire", .access = BOARDLINK_ACTION, .kind = BOARDLINK_BOOLEAN},
};
static const struct boardlink_stream count_stream = {
    .name = "ramp",
    .rate_hz = RATE_HZ,
    .channel_count = 1,
    .channels = {{.name = "count", .unit = "", .type = CHANNEL_U32, .counts_per_unit = 1}},
};

static struct boardlink_board board_link;
static struct {
    float values[2];
    uint32_t ms, commands;
    bool deaf, mute;
    uint8_t type_to_lose; /* once */
} board;

static bool send_to_host(void *context, const uint8_t *frame, size_t size)
{
    (void)context;
    if (size > 1 && frame[1] == board.type_to_lose)
        board.type_to_lose = 0;
    else if (!board.mute)
        link_received(bench.device, frame, size);
    return true;
}

static void boot(const struct boardlink_stream *stream)
{
    memset(&board, 0, sizeof board);
    board.values[0] = 0.1f;

    struct boardlink_identity identity = {
        .model = "ramp",
        .firmware = "1",
        .controls = controls,
        .values = board.values,
        .control_count = 2,
        .rows_per_frame = 4,
        .send = send_to_host,
    };
    boardlink_board_init(&board_link, &identity);
    boardlink_board_set_stream(&board_link, stream);
}

static void listen_to_host(void)
{
    struct boardlink_command command;
    for (size_t i = 0; i < bench.sent_size && !board.deaf; i++) {
        if (boardlink_board_receive(&board_link, bench.sent[i], &command)) {
            board.values[command.changes[0].control] = command.changes[0].value;
            board.commands++;
            boardlink_board_answer(&board_link, NULL, NULL);
        }
    }
    bench.sent_size = 0;
}

static void run_ms(int ms)
{
    for (; ms > 0; ms -= STEP_MS, board.ms += STEP_MS) {
        bench_wait(STEP_MS * US_PER_MS);
        listen_to_host();
        boardlink_board_sample(&board_link, (float[]){(float)board.ms / STEP_MS, 0});
        boardlink_board_poll(&board_link, board.ms);
    }
}

static void connect_board(void)
{
    bench_start("boardlink", NULL, "ramp");
    boot(&count_stream);
    run_ms(1000);
    assert_true(device_connected(bench.device));
}

static const char *ask(const char *json)
{
    bench_control(json);
    for (int waited = 0; waited < 20000 && strcmp(bench.answer.reason, "pending") == 0; waited += STEP_MS)
        run_ms(STEP_MS);
    return bench.answer.reason;
}

TEST(any_lost_part_of_the_description_is_asked_for_again)
{
    for (int type = BOARDLINK_BOARD; type <= BOARDLINK_STATE; type++) {
        bench_start("boardlink", NULL, "ramp");
        boot(&count_stream);
        board.type_to_lose = type;
        run_ms(500);
        assert_false(device_connected(bench.device));
        run_ms(1000);
        assert_true(device_connected(bench.device));
        assert_int_equal(device_find_stream(bench.device, "ramp")->channels[0].type, CHANNEL_U32);
    }
}

TEST(limits_and_values_are_the_decimals_that_the_maker_wrote)
{
    connect_board();
    assert_string_equal(ask("{\"level\":0.7}"), "ok");
    assert_near(bench_status("level")->valuedouble, 0.7, 0);
    assert_string_equal(ask("{\"level\":0.1}"), "ok");
    assert_null(bench_status("fire"));
}

TEST(a_command_is_done_once_whichever_frame_is_lost)
{
    connect_board();
    board.type_to_lose = BOARDLINK_RESULT;
    assert_string_equal(ask("{\"fire\":true}"), "ok");
    board.type_to_lose = BOARDLINK_STATE;
    assert_string_equal(ask("{\"level\":0.5}"), "ok");
    assert_near(bench_status("level")->valuedouble, 0.5, 0);
    board.deaf = true;
    bench_control("{\"fire\":true}");
    run_ms(1000);
    board.deaf = false;
    run_ms(1000);
    assert_string_equal(bench.answer.reason, "ok");
    assert_int_equal(board.commands, 3);
}

TEST(a_deaf_board_is_a_timeout)
{
    connect_board();
    board.deaf = true;
    assert_string_equal(ask("{\"fire\":true}"), "timeout");
}

TEST(a_lost_frame_is_a_gap_and_moves_no_sample)
{
    connect_board();
    board.type_to_lose = BOARDLINK_SAMPLES;
    run_ms(1000);
    assert_int_equal(bench.gap_count, 1);
    assert_string_equal(bench.gaps[0].cause, "samples_lost");
    for (size_t i = 1; i < bench.samples; i++)
        assert_near(bench_time_of(i) - bench_time_of(i - 1),
                    (bench.values[i][0] - bench.values[i - 1][0]) * STEP_MS * US_PER_MS, 100);
}

TEST(a_restart_with_another_stream_replaces_the_old_one)
{
    connect_board();
    struct boardlink_stream other = count_stream;
    other.name = "other";
    boot(&other);
    run_ms(1000);
    assert_int_equal(bench.gap_count, 1);
    assert_string_equal(bench.gaps[0].cause, "board_restarted");
    assert_null(device_find_stream(bench.device, "ramp"));
    assert_non_null(device_find_stream(bench.device, "other"));
}

TEST(a_maker_is_told_which_rule_the_board_breaks)
{
    struct boardlink_stream stream = count_stream;
    stream.channels[0].name = "Count";
    bench_start("boardlink", NULL, "ramp");
    boot(&stream);
    run_ms(5000);
    assert_false(device_connected(bench.device));
    assert_true(device_has_warning(bench.device, "protocol_fault"));
    assert_non_null(strstr(bench.events, "lower-case"));
    boot(&count_stream);
    run_ms(1000);
    assert_true(device_connected(bench.device));
    assert_false(device_has_warning(bench.device, "protocol_fault"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_lost_part_of_the_description_is_asked_for_again),
        cmocka_unit_test(limits_and_values_are_the_decimals_that_the_maker_wrote),
        cmocka_unit_test(a_command_is_done_once_whichever_frame_is_lost),
        cmocka_unit_test(a_deaf_board_is_a_timeout),
        cmocka_unit_test(a_lost_frame_is_a_gap_and_moves_no_sample),
        cmocka_unit_test(a_restart_with_another_stream_replaces_the_old_one),
        cmocka_unit_test(a_maker_is_told_which_rule_the_board_breaks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
