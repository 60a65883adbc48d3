/* Which stops count as unasked, what they leave, and what one press starts again. */
#include "tests/daemon/ldf_stand_in.h"

static void start_oximetry(void)
{
    start_playing(true);
    assert_string_equal(ask("{\"mode\":\"oximetry\",\"power_a_mw\":12}"), "ok");
    run_ms(1000);
    assert_null(bench.device->standstill);
}

static const char *press(void)
{
    bench.answer = (struct problem){.reason = "pending"};
    device_resume(bench.device, "tester", bench_on_answer, NULL);
    run_ms(2000);
    return bench.answer.reason;
}

static void assert_stands_still(const char *cause, const char *gap_cause)
{
    assert_non_null(bench.device->standstill);
    assert_string_equal(bench.device->standstill->cause, cause);
    assert_non_null(device_open_gap(bench.device));
    assert_string_equal(device_open_gap(bench.device)->cause, gap_cause);
}

static void assert_one_press_resumes(int power_a_mw)
{
    unsigned plays = board.plays;
    run_ms(30000);
    assert_int_equal(board.plays, plays);

    assert_string_equal(press(), "ok");
    assert_int_equal(board.plays, plays + 1);
    assert_int_equal(board.state.mode, LDF_MODE_OXIMETRY);
    assert_int_equal(board.state.power_mw[LDF_LASER_A], power_a_mw);
    assert_null(bench.device->standstill);
    assert_null(device_open_gap(bench.device));
}

TEST(a_link_that_is_back_in_time_is_no_standstill_and_a_later_one_is)
{
    start_oximetry();
    cut_link_ms(8000);
    for (int waited_ms = 0; waited_ms < 7000; waited_ms += BOARD_STEP_MS) {
        run_ms(BOARD_STEP_MS);
        assert_null(bench.device->standstill);
    }
    cut_link_ms(23000);
    run_ms(6000);
    assert_stands_still("silent", "silent");
    assert_one_press_resumes(12);
}

TEST(a_stall_of_the_daemon_is_one)
{
    start_oximetry();
    bench_stall(25 * US_PER_S);
    board_restart();
    run_ms(1000);
    assert_stands_still("link_lost", "link_lost");
    assert_one_press_resumes(12);
}

TEST(a_stop_by_the_board_leaves_a_gap_from_its_last_sample)
{
    start_playing(true);
    int64_t last_us = bench_time_of(bench.samples - 1);
    board.state.action = LDF_STOP;
    run_ms(1000);
    assert_stands_still("board_stopped", "board_stopped");
    assert_near(device_open_gap(bench.device)->from_us - last_us, 0, 20001);
}

TEST(a_power_that_was_lowered_meanwhile_stays_low)
{
    start_oximetry();
    board_restart();
    run_ms(1000);
    assert_string_equal(ask("{\"power_a_mw\":3}"), "ok");
    assert_string_equal(ask("{\"action\":\"pause\"}"), "not_playing");
    assert_stands_still("board_restarted", "board_restarted");
    assert_one_press_resumes(3);
}

TEST(a_board_that_hangs_is_stopped_and_started_by_the_press)
{
    start_oximetry();
    board.frames_to_lose = 1800; /* 36 s, which is until the press */
    run_ms(6000);
    assert_stands_still("no_samples", "silent");
    assert_one_press_resumes(12);
}

TEST(a_first_sample_that_never_comes_is_a_gap_from_the_play)
{
    start_board(true);
    run_ms(3000);
    int64_t play_us = hub_now(&bench.hub);
    board.frames_to_lose = INT32_MAX;
    assert_string_equal(ask("{\"action\":\"play\"}"), "ok");
    run_ms(6000);
    assert_stands_still("no_samples", "silent");
    assert_int_equal(device_open_gap(bench.device)->from_us, play_us);
}

TEST(a_users_stop_pause_or_reset_is_none_whatever_the_board_does_next)
{
    static const char *const requests[] = {
        "{\"action\":\"stop\"}",
        "{\"action\":\"pause\"}",
        "{\"action\":\"reset\"}",
    };
    for (size_t i = 0; i < sizeof requests / sizeof *requests; i++) {
        start_oximetry();
        assert_string_equal(ask(requests[i]), "ok");
        board_restart();
        run_ms(10000);
        assert_null(bench.device->standstill);
        assert_string_equal(press(), "nothing_to_resume");
    }
}

TEST(a_stop_counts_though_the_board_is_away)
{
    start_oximetry();
    cut_link_ms(23000);
    assert_string_equal(ask("{\"action\":\"stop\"}"), "device_absent");
    run_ms(10000);
    assert_null(bench.device->standstill);
    assert_null(device_open_gap(bench.device));
}

TEST(an_examination_that_ends_for_a_standstill_does_not_hide_it)
{
    start_oximetry();
    board_restart();
    run_ms(1000);
    device_lasers_off(bench.device, "the examination's end", NULL, NULL);
    run_ms(1000);
    assert_stands_still("board_restarted", "board_restarted");
}

TEST(the_next_session_is_not_offered_the_last_ones_measurement)
{
    start_oximetry();
    board_restart();
    run_ms(1000);
    device_set_recording(bench.device, false);
    device_set_recording(bench.device, true);
    run_ms(1000);
    assert_null(bench.device->standstill);
    assert_string_equal(press(), "nothing_to_resume");
}

TEST(a_session_that_ends_halfway_through_a_resumption_leaves_the_laser_dark)
{
    start_oximetry();
    cut_link_ms(8000);
    while (!device_connected(bench.device))
        run_ms(BOARD_STEP_MS);
    unsigned plays = board.plays;
    device_set_recording(bench.device, false);
    run_ms(5000);
    assert_int_equal(board.plays, plays);
}

static void declare_slow_stream(struct device *device)
{
    static const struct stream_desc slow = {
        "slow", .rate_hz = 0.1, .channel_count = 1, {{"x", "", CHANNEL_F32}}};
    device_declare(device, &slow);
}

static void take_sign_of_life(struct device *device, const uint8_t *has_sample, size_t size)
{
    (void)size;
    device_note_frame(device);
    device_clock_set(device, device_uptime_us(device));
    if (*has_sample)
        device_emit(device, "slow", (double[]){1});
}

TEST(any_board_that_answers_without_samples_stands_still_after_three_periods)
{
    static const struct driver slow = {"slow", .init = declare_slow_stream, .receive = take_sign_of_life};
    bench_start("nonin", NULL, "slow");
    bench_stop();
    bench.device = device_create(&bench.hub, "a", &slow, NULL);
    bench_open_port();

    for (int second = 0; second < 70; second++) {
        link_received(bench.device, (uint8_t[]){second == 0 || second == 10 || second == 60}, 1);
        bench_wait(US_PER_S);
        assert_int_equal(bench.device->standstill != NULL, second >= 40 && second < 60);
    }
    assert_near(bench.gaps[0].to_us - bench.gaps[0].from_us, 50e6, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_link_that_is_back_in_time_is_no_standstill_and_a_later_one_is),
        cmocka_unit_test(a_stall_of_the_daemon_is_one),
        cmocka_unit_test(a_stop_by_the_board_leaves_a_gap_from_its_last_sample),
        cmocka_unit_test(a_power_that_was_lowered_meanwhile_stays_low),
        cmocka_unit_test(a_board_that_hangs_is_stopped_and_started_by_the_press),
        cmocka_unit_test(a_first_sample_that_never_comes_is_a_gap_from_the_play),
        cmocka_unit_test(a_users_stop_pause_or_reset_is_none_whatever_the_board_does_next),
        cmocka_unit_test(a_stop_counts_though_the_board_is_away),
        cmocka_unit_test(an_examination_that_ends_for_a_standstill_does_not_hide_it),
        cmocka_unit_test(the_next_session_is_not_offered_the_last_ones_measurement),
        cmocka_unit_test(a_session_that_ends_halfway_through_a_resumption_leaves_the_laser_dark),
        cmocka_unit_test(any_board_that_answers_without_samples_stands_still_after_three_periods),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
