/* The board's side and the host's side, joined by a wire that the tests can damage. */
#include <string.h>

#include "protocol/boardlink_board.h"
#include "protocol/boardlink_host.h"
#include "tests/support/unit.h"

enum { GAIN, MODE, READY, CONTROL_COUNT, ROWS = 10 };

static const struct boardlink_control good_controls[CONTROL_COUNT] = {
    {"gain", BOARDLINK_SETTING, BOARDLINK_INTEGER, 1, 5, .label = "Gain"},
    {"mode", BOARDLINK_SETTING, BOARDLINK_CHOICE, .choices = "slow|fast"},
    {"ready", BOARDLINK_READING, BOARDLINK_BOOLEAN},
};
static const struct boardlink_stream good_stream = {
    "wave",
    100,
    4,
    {{"count", "", CHANNEL_U32, BOARDLINK_PLAIN, 0, 1},
     {"light_v", "V", CHANNEL_I16, BOARDLINK_PULSE_FALLING, 0, 1000},
     {"load_g", "g", CHANNEL_U16, BOARDLINK_PLAIN, 100, 4},
     {"heat_k", "K", CHANNEL_F32, BOARDLINK_PLAIN, 0, 1}},
};

static struct boardlink_board board;
static struct boardlink_host host;
static struct boardlink_control controls[CONTROL_COUNT];
static float values[CONTROL_COUNT];
static uint8_t wire[8192];
static size_t wire_size, wire_read;
static bool wire_full;
static uint32_t produced;

static bool send(void *context, const uint8_t *frame, size_t size)
{
    (void)context;
    if (wire_full)
        return false;
    assert_true(wire_size + size <= sizeof wire);
    memcpy(wire + wire_size, frame, size);
    wire_size += size;
    return true;
}

static enum boardlink_event next_event(void)
{
    const uint8_t *next = wire + wire_read;
    enum boardlink_event event = boardlink_host_read(&host, &next, wire + wire_size);
    wire_read = (size_t)(next - wire);
    if (wire_read == wire_size)
        wire_read = wire_size = 0;
    return event;
}

static void poll_board(void)
{
    for (int i = 0; i <= CONTROL_COUNT; i++)
        boardlink_board_poll(&board, 0);
}

static void boot(const struct boardlink_stream *stream)
{
    memcpy(controls, good_controls, sizeof controls);
    memcpy(values, (float[]){2, 0, NAN}, sizeof values);
    produced = wire_size = wire_read = wire_full = 0;
    boardlink_board_init(
        &board, &(struct boardlink_identity){"test", "1.0", controls, values, CONTROL_COUNT, ROWS, send});
    boardlink_board_set_stream(&board, stream);
}

static void connect_both(void)
{
    boardlink_host_init(&host);
    boot(&good_stream);
    poll_board();
    assert_int_equal(next_event(), BOARDLINK_GOT_DESCRIBED);
}

static void produce_frame(void)
{
    for (int i = 0; i < ROWS; i++)
        boardlink_board_sample(&board, (float[]){produced++, -1.25f, 2.5f, 310.5f});
}

/* Whether the board took it for a new command. */
static bool deliver(const uint8_t *request, size_t size)
{
    struct boardlink_command command;
    bool accepted = false;
    for (size_t i = 0; i < size; i++)
        accepted |= boardlink_board_receive(&board, request[i], &command);
    return accepted;
}

static bool command(uint32_t tag, uint8_t control, float value)
{
    uint8_t request[BOARDLINK_MAX_REQUEST];
    return deliver(
        request, boardlink_encode_command(&(struct boardlink_command){tag, 1, {{control, value}}}, request));
}

static void ask_for_description(void)
{
    uint8_t request[BOARDLINK_MAX_REQUEST];
    deliver(request, boardlink_encode_describe(request));
    poll_board();
}

static void expect_result(uint32_t tag, const char *reason)
{
    poll_board();
    assert_int_equal(next_event(), BOARDLINK_GOT_STATE);
    assert_int_equal(next_event(), BOARDLINK_GOT_RESULT);
    assert_int_equal(host.result.tag, tag);
    assert_string_equal(host.result.reason, reason);
}

TEST(the_host_learns_everything_from_the_board)
{
    connect_both();
    assert_string_equal(host.description.model, "test");
    assert_string_equal(host.description.stream.channels[1].unit, "V");
    assert_int_equal(host.description.stream.channels[1].role, BOARDLINK_PULSE_FALLING);
    assert_string_equal(host.description.controls[MODE].choices, "slow|fast");
    assert_near(host.values[GAIN], 2, 0);
    assert_true(isnan(host.values[READY]));
    produce_frame();
    assert_int_equal(next_event(), BOARDLINK_GOT_SAMPLES);
    double row[BOARDLINK_MAX_CHANNELS];
    boardlink_host_next_row(&host, row);
    assert_memory_equal(row, ((double[]){0, -1.25, 2.5, 310.5}), 4 * sizeof(double));
}

TEST(no_value_and_what_does_not_fit_arrive_as_nan)
{
    connect_both();
    boardlink_board_sample(&board, (float[]){NAN, NAN, NAN, NAN});
    boardlink_board_sample(&board, (float[]){-1, 33, 20000, INFINITY});
    boardlink_board_skip(&board, 0);
    assert_int_equal(next_event(), BOARDLINK_GOT_SAMPLES);
    assert_int_equal(host.samples.rows, 2);
    for (int i = 0; i < 2; i++) {
        double row[BOARDLINK_MAX_CHANNELS];
        boardlink_host_next_row(&host, row);
        assert_true(isnan(row[0]) && isnan(row[1]) && isnan(row[2]) && isnan(row[3]));
    }
}

TEST(the_counter_shows_losses_across_its_wrap)
{
    connect_both();
    boardlink_board_skip(&board, UINT32_MAX - 14);
    produce_frame();
    assert_int_equal(next_event(), BOARDLINK_GOT_SAMPLES);
    wire_full = true;
    produce_frame();
    wire_full = false;
    produce_frame();
    assert_int_equal(next_event(), BOARDLINK_GOT_SAMPLES);
    assert_int_equal(host.samples.lost, ROWS);
    assert_int_equal(host.samples.first, (int64_t)UINT32_MAX + 6);
}

TEST(a_restart_is_seen_though_its_greeting_was_lost)
{
    connect_both();
    produce_frame();
    assert_int_equal(next_event(), BOARDLINK_GOT_SAMPLES);
    boot(&good_stream);
    poll_board();
    wire_size = 0;
    produce_frame();
    assert_int_equal(next_event(), BOARDLINK_GOT_RESTART);
    assert_true(boardlink_host_needs_description(&host));
}

TEST(samples_are_never_read_by_a_stale_description)
{
    connect_both();
    struct boardlink_stream changed = good_stream;
    changed.channels[1].counts_per_unit = 10;
    boardlink_board_set_stream(&board, &changed);
    poll_board();
    wire_size = 0;
    produce_frame();
    assert_int_equal(next_event(), BOARDLINK_GOT_NOTHING);
    assert_true(boardlink_host_needs_description(&host));
    ask_for_description();
    assert_int_equal(next_event(), BOARDLINK_GOT_STREAM);
    assert_near(host.description.stream.channels[1].counts_per_unit, 10, 0);
}

TEST(a_repeated_command_is_answered_again_but_done_once)
{
    connect_both();
    assert_true(command(7, GAIN, 3));
    assert_false(command(7, GAIN, 3));
    assert_false(command(8, GAIN, 4));
    assert_int_equal(next_event(), BOARDLINK_GOT_RESULT);
    assert_string_equal(host.result.reason, "busy");
    boardlink_board_answer(&board, NULL, NULL);
    expect_result(7, "");
    assert_false(command(7, GAIN, 3));
    expect_result(7, "");
}

TEST(the_board_checks_values_itself)
{
    static const struct boardlink_change bad[] = {{GAIN, 6}, {GAIN, 1.5f}, {GAIN, NAN},
                                                  {MODE, 2}, {READY, 1},   {9, 0}};
    connect_both();
    for (uint32_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        assert_false(command(i, bad[i].control, bad[i].value));
        expect_result(i, "invalid_value");
    }
}

TEST(the_state_comes_at_each_change_and_each_second)
{
    connect_both();
    boardlink_board_poll(&board, 999);
    assert_int_equal(next_event(), BOARDLINK_GOT_NOTHING);
    boardlink_board_poll(&board, 1000);
    assert_int_equal(next_event(), BOARDLINK_GOT_STATE);
    values[MODE] = 1;
    boardlink_board_poll(&board, 1001);
    assert_int_equal(next_event(), BOARDLINK_GOT_STATE);
    assert_near(host.values[MODE], 1, 0);
}

static void expect_fault(const char *words)
{
    boardlink_host_init(&host);
    poll_board();
    assert_int_equal(next_event(), BOARDLINK_GOT_FAULT);
    assert_non_null(strstr(host.fault, words));
    assert_int_equal(next_event(), BOARDLINK_GOT_NOTHING);
}

TEST(a_bad_description_is_refused_with_the_reason)
{
    static const char *const names[][2] = {
        {"Light", "lower-case"}, {"a\"b", "lower-case"},    {"count", "taken"},
        {"t", "taken"},          {"a\033[2J", "printable"}, {"a_name_of_thirty_two_characters_", "too long"}};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        struct boardlink_stream stream = good_stream;
        stream.channels[1].name = names[i][0];
        boot(&stream);
        expect_fault(names[i][1]);
    }
    boot(&(struct boardlink_stream){"wave", 0, 1, {good_stream.channels[0]}});
    expect_fault("rate");
    boot(&good_stream);
    controls[MODE].choices = "a||b";
    expect_fault("none empty");
    boot(&good_stream);
    controls[MODE].key = "gain";
    expect_fault("taken");
}

static void damage_wire(uint64_t *seed)
{
    size_t at = random_below(seed, wire_size), length = 1 + random_below(seed, wire_size - at);
    size_t kind = random_below(seed, 3);
    if (kind == 0) {
        wire[at] ^= 1 << random_below(seed, 8);
    } else if (kind == 1) {
        memmove(wire + at, wire + at + length, wire_size - at - length);
        wire_size -= length;
    } else {
        memmove(wire + at + length, wire + at, wire_size - at);
        wire_size += length;
        for (size_t i = 0; i < length; i++)
            wire[at + i] = (uint8_t)random_next(seed);
    }
}

/* Every row carries its own number, so one that is wrong or misplaced shows. */
static size_t count_true_rows(void)
{
    size_t rows = 0;
    while (wire_size > 0) {
        if (next_event() != BOARDLINK_GOT_SAMPLES)
            continue;
        for (size_t i = 0; i < host.samples.rows; i++, rows++) {
            double row[BOARDLINK_MAX_CHANNELS];
            boardlink_host_next_row(&host, row);
            assert_memory_equal(row, ((double[]){host.samples.first + (int64_t)i, -1.25, 2.5, 310.5}),
                                4 * sizeof(double));
        }
    }
    return rows;
}

TEST(damage_never_gives_a_wrong_row_and_costs_at_most_the_next_frame)
{
    uint64_t seed = 3;
    for (int round = 0; round < 2000; round++) {
        boardlink_host_init(&host);
        boot(&good_stream);
        poll_board();
        produce_frame();
        damage_wire(&seed);
        count_true_rows();
        if (boardlink_host_needs_description(&host))
            ask_for_description();
        produce_frame();
        damage_wire(&seed);
        count_true_rows();
        if (boardlink_host_needs_description(&host))
            ask_for_description();
        produce_frame();
        produce_frame();
        assert_true(count_true_rows() >= ROWS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_host_learns_everything_from_the_board),
        cmocka_unit_test(no_value_and_what_does_not_fit_arrive_as_nan),
        cmocka_unit_test(the_counter_shows_losses_across_its_wrap),
        cmocka_unit_test(a_restart_is_seen_though_its_greeting_was_lost),
        cmocka_unit_test(samples_are_never_read_by_a_stale_description),
        cmocka_unit_test(a_repeated_command_is_answered_again_but_done_once),
        cmocka_unit_test(the_board_checks_values_itself),
        cmocka_unit_test(the_state_comes_at_each_change_and_each_second),
        cmocka_unit_test(a_bad_description_is_refused_with_the_reason),
        cmocka_unit_test(damage_never_gives_a_wrong_row_and_costs_at_most_the_next_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
