#include "tests/daemon/ldf_stand_in.h"

TEST(the_host_is_silent_until_it_is_greeted_and_then_checks_twice_a_second)
{
    bench_start("ldf", NULL, "flow");
    link_received(bench.device, (const uint8_t *)"boot noise\r\n\x7f\x80\x00\x05", 16);
    bench_wait(9 * US_PER_S);
    assert_int_equal(bench.sent_size, 0);
    assert_string_equal(bench.device->problem.reason, "garbled");
    assert_non_null(strstr(bench.device->problem.message, "57600 baud"));
    start_board(true);
    run_ms(10000);
    assert_in_range(board.checks, 20, 22);
}

TEST(a_cold_laser_is_named_even_when_the_board_no_longer_answers)
{
    start_board(false);
    assert_string_equal(ask("{\"power_a_mw\":11}"), "ok");
    for (int i = 0; i < 2; i++) {
        assert_string_equal(ask("{\"action\":\"play\"}"), "laser_cold");
        assert_non_null(strstr(bench.answer.message, "laser A is still warming up"));
    }
    assert_string_equal(ask("{\"main_laser\":\"external\",\"action\":\"play\"}"), "ok");
}

TEST(a_mode_that_needs_a_cold_laser_leaves_the_measurement_running)
{
    start_playing(false);
    board.state.warm[LDF_LASER_B] = false;
    run_ms(20);
    assert_string_equal(ask("{\"mode\":\"oximetry\"}"), "laser_cold");
    assert_non_null(strstr(bench.answer.message, "laser B"));
    run_ms(1000);
    assert_int_equal(board.state.action, LDF_PLAY);
}

TEST(every_state_is_reached_from_every_other)
{
    const char *modes[] = {"flow", "oximetry", "alternate", "simultaneous"};
    const char *actions[] = {"stop", "play", "pause"};
    start_board(true);
    for (int from = 0; from < 12; from++) {
        for (int to = 0; to < 12; to++) {
            char request[80];
            assert_string_equal(ask("{\"action\":\"play\"}"), "ok");
            snprintf(request, sizeof request, "{\"mode\":\"%s\",\"action\":\"%s\"}", modes[from / 3],
                     actions[from % 3]);
            assert_string_equal(ask(request), "ok");
            snprintf(request, sizeof request, "{\"mode\":\"%s\",\"action\":\"%s\"}", modes[to / 3],
                     actions[to % 3]);
            bool allowed = from % 3 != LDF_STOP || to % 3 != LDF_PAUSE;
            assert_string_equal(ask(request), allowed ? "ok" : "not_playing");
            assert_int_equal(board.state.mode * 3 + board.state.action, allowed ? to : from);
            bench.gap_count = 0;
        }
    }
}

TEST(a_new_mode_while_playing_goes_on_playing)
{
    start_playing(false);
    assert_string_equal(ask("{\"mode\":\"oximetry\"}"), "ok");
    assert_int_equal(board.state.mode, LDF_MODE_OXIMETRY);
    assert_int_equal(board.state.action, LDF_PLAY);
}

TEST(a_command_that_was_lost_is_sent_again_and_one_that_is_ignored_times_out)
{
    start_board(true);
    bench_control("{\"action\":\"play\"}");
    bench.sent_size = 0;
    run_ms(1000);
    assert_string_equal(bench.answer.reason, "ok");
    board.ignores_commands = true;
    assert_string_equal(ask("{\"power_a_mw\":3}"), "timeout");
    assert_int_equal(board.state.action, LDF_PLAY);
}

TEST(samples_carry_the_flow_and_the_boards_intervals)
{
    start_playing(false);
    assert_in_range(bench.samples, 49, 51);
    assert_near(bench.values[7][4], 400, 0);
    for (size_t i = 1; i < bench.samples; i++)
        assert_int_equal(bench.t_us[i] - bench.t_us[i - 1], 20000);
    assert_int_equal(bench.gap_count, 0);
}

TEST(one_lost_frame_is_a_gap_at_any_rate)
{
    for (int every_ms = 10; every_ms <= 100; every_ms += 30) {
        start_board(true);
        board.frame_every_ms = every_ms;
        ask("{\"action\":\"play\"}");
        run_ms(3000);
        board.frames_to_lose = 1;
        run_ms(3000);
        assert_int_equal(bench.gap_count, 1);
        assert_string_equal(bench.gaps[0].cause, "frames_lost");
        assert_near(bench.gaps[0].to_us - bench.gaps[0].from_us, 2000 * every_ms, 2);
    }
}

TEST(a_pause_is_an_intended_gap_and_a_new_play_a_new_segment)
{
    start_playing(true);
    ask("{\"action\":\"pause\"}");
    run_ms(5000);
    ask("{\"action\":\"play\"}");
    run_ms(500);
    assert_int_equal(bench.segments, 1);
    assert_int_equal(bench.gap_count, 1);
    assert_true(bench.gaps[0].intended);
    assert_string_equal(bench.gaps[0].cause, "paused");
    ask("{\"action\":\"stop\"}");
    ask("{\"action\":\"play\"}");
    run_ms(500);
    assert_int_equal(bench.segments, 2);
    assert_near(bench_time_of(bench.samples - 1), hub_now(&bench.hub), 30000);
}

TEST(the_counters_wrap_is_an_ordinary_step)
{
    start_board(true);
    for (uint32_t i = 0; i < 100; i++) {
        bench_wait(10000);
        board_send_flow(UINT32_MAX - 494 + 10 * i, 1.5F);
    }
    assert_int_equal(bench.samples, 100);
    assert_int_equal(bench.t_us[99] - bench.t_us[0], 990000);
    assert_int_equal(bench.gap_count + bench.segments, 1);
}

TEST(a_changed_byte_in_the_counter_costs_that_frame_and_no_time)
{
    for (int bit = 6; bit < 32; bit++) {
        start_playing(false);
        board.frames_to_lose = 1;
        run_ms(20);
        board_send_flow(board.counter_ms ^ (1U << bit), 1.5F);
        run_ms(1000);
        for (size_t i = 1; i < bench.samples; i++)
            assert_in_range(bench.t_us[i] - bench.t_us[i - 1], 20000, 40000);
        assert_int_equal(bench.segments, 1);
    }
}

TEST(regulation_holds_the_voltage_and_leaves_an_event_at_each_change)
{
    start_playing(true);
    board.volts_per_mw = 0.12F;
    run_ms(10000);
    assert_int_equal(board.state.power_mw[0], 10);
    ask("{\"regulate\":true,\"target_dc_v\":1.56}");
    run_ms(20000);
    assert_int_equal(board.state.power_mw[0], 13);
    assert_non_null(strstr(bench.events, "regulation: laser A went from 10 to 11 mW"));
    assert_non_null(strstr(bench.events, "regulation: laser A went from 12 to 13 mW"));
    board.volts_per_mw = 0.05F;
    run_ms(60000);
    assert_int_equal(board.state.power_mw[0], LDF_MAX_POWER_A_MW);
}

TEST(a_probe_that_comes_off_earns_a_warning_and_no_more_power)
{
    start_playing(true);
    ask("{\"regulate\":true}");
    run_ms(4000);
    board.volts_per_mw = 0.01F;
    run_ms(10000);
    assert_true(device_has_warning(bench.device, "voltage_low"));
    assert_int_equal(board.state.power_mw[0], 10);
    ask("{\"regulate\":false}");
    board.volts_per_mw = 0.29F;
    run_ms(4000);
    assert_true(device_has_warning(bench.device, "voltage_high"));
    assert_false(device_has_warning(bench.device, "voltage_low"));
}

static const char *calibrate(const char *json)
{
    static struct problem problem;
    cJSON *values = cJSON_Parse(json);
    bool done = device_calibrate(bench.device, values, "tester", &problem);
    cJSON_Delete(values);
    return done ? "ok" : problem.reason;
}

TEST(calibration_adds_perfusion_units)
{
    start_playing(false);
    assert_string_equal(calibrate("{\"flow_reference\":\"now\"}"), "no_reading");
    run_ms(4000);
    assert_string_equal(calibrate("{\"flow_zero\":500,\"flow_reference\":\"now\"}"), "invalid_params");
    assert_int_equal(device_find_stream(bench.device, "flow")->channel_count, 5);
    assert_string_equal(calibrate("{\"flow_zero\":80,\"flow_reference\":\"now\"}"), "ok");
    run_ms(100);
    assert_near(bench.values[bench.samples - 1][5], 250, 0);
    assert_string_equal(calibrate("{\"flow_reference\":720,\"reference_pu\":100}"), "ok");
    run_ms(100);
    assert_near(bench.values[bench.samples - 1][5], 50, 0);
    assert_string_equal(calibrate("{\"flow_zero\":null}"), "ok");
    assert_int_equal(device_find_stream(bench.device, "flow")->channel_count, 5);
}

TEST(a_calibration_without_a_believable_span_is_refused)
{
    const char *const unbelievable[] = {
        "{\"flow_zero\":397.6,\"flow_reference\":400.2}",
        "{\"flow_zero\":0,\"flow_reference\":0.4}",
        "{\"flow_zero\":-5000,\"flow_reference\":400}",
        "{\"spo2_curve\":[[0.5,100],[0.501,70]]}",
        "{\"spo2_curve\":[[0.4,100],[3,99]]}",
    };
    start_playing(false);
    for (size_t i = 0; i < sizeof unbelievable / sizeof *unbelievable; i++)
        assert_string_equal(calibrate(unbelievable[i]), "invalid_params");
    assert_int_equal(cJSON_GetArraySize(bench.device->calibration), 0);
    assert_int_equal(cJSON_GetArraySize(bench.device->calibration_made), 0);
}

static void play_oximetry_every(int ms, const char *stream)
{
    start_board(true);
    bench.stream = stream;
    board.frame_every_ms = ms;
    ask("{\"mode\":\"oximetry\",\"action\":\"play\"}");
}

TEST(a_steady_slow_rate_is_no_loss_and_a_lost_frame_still_is)
{
    const int periods_ms[] = {140, 160, 200, 330, 500, 1000, 2000};
    for (size_t i = 0; i < sizeof periods_ms / sizeof *periods_ms; i++) {
        int every_ms = periods_ms[i];
        play_oximetry_every(every_ms, "light");
        run_ms(40 * every_ms);
        assert_in_range(bench.samples, 39, 41);
        assert_int_equal(bench.gap_count, 0);
        assert_near(device_find_stream(bench.device, "light")->rate_hz, 1000.0 / every_ms, 0.01);

        board.frames_to_lose = 1;
        run_ms(10 * every_ms);
        assert_int_equal(bench.gap_count, 1);
        assert_near(bench.gaps[0].to_us - bench.gaps[0].from_us, 2000 * every_ms, 5 * every_ms);
    }
}

TEST(a_loss_right_after_the_first_frame_is_not_taken_for_the_rate)
{
    for (int every_ms = 20; every_ms <= 200; every_ms += 180) {
        play_oximetry_every(every_ms, "light");
        while (bench.samples == 0)
            run_ms(BOARD_STEP_MS);
        board.frames_to_lose = 400 / every_ms;
        run_ms(5000);
        assert_int_equal(bench.gap_count, 1);
    }
}

TEST(light_that_is_too_slow_for_a_pulse_gives_none_and_says_why)
{
    play_oximetry_every(200, "vitals");
    run_ms(20000);
    assert_in_range(bench.samples, 18, 20);
    assert_true(isnan(bench.values[bench.samples - 1][0]));
    assert_true(device_has_warning(bench.device, "rate_low"));
}

TEST(a_board_that_plays_but_sends_only_checks_leaves_a_gap_and_a_warning)
{
    start_playing(true);
    int64_t last_us = bench_time_of(bench.samples - 1);
    board.frames_to_lose = 400;
    run_ms(6000);
    assert_int_equal(bench.device->link, LINK_CONNECTED);
    assert_true(device_has_warning(bench.device, "no_samples"));
    assert_string_equal(device_open_gap(bench.device)->cause, "silent");
    run_ms(3000);
    assert_false(device_has_warning(bench.device, "no_samples"));
    assert_int_equal(bench.gap_count, 1);
    assert_int_equal(bench.gaps[0].from_us, last_us + 1);
    assert_near(bench.gaps[0].to_us - last_us, 8020000, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_host_is_silent_until_it_is_greeted_and_then_checks_twice_a_second),
        cmocka_unit_test(a_cold_laser_is_named_even_when_the_board_no_longer_answers),
        cmocka_unit_test(a_mode_that_needs_a_cold_laser_leaves_the_measurement_running),
        cmocka_unit_test(every_state_is_reached_from_every_other),
        cmocka_unit_test(a_new_mode_while_playing_goes_on_playing),
        cmocka_unit_test(a_command_that_was_lost_is_sent_again_and_one_that_is_ignored_times_out),
        cmocka_unit_test(samples_carry_the_flow_and_the_boards_intervals),
        cmocka_unit_test(one_lost_frame_is_a_gap_at_any_rate),
        cmocka_unit_test(a_pause_is_an_intended_gap_and_a_new_play_a_new_segment),
        cmocka_unit_test(the_counters_wrap_is_an_ordinary_step),
        cmocka_unit_test(a_changed_byte_in_the_counter_costs_that_frame_and_no_time),
        cmocka_unit_test(regulation_holds_the_voltage_and_leaves_an_event_at_each_change),
        cmocka_unit_test(a_probe_that_comes_off_earns_a_warning_and_no_more_power),
        cmocka_unit_test(calibration_adds_perfusion_units),
        cmocka_unit_test(a_board_that_plays_but_sends_only_checks_leaves_a_gap_and_a_warning),
        cmocka_unit_test(a_calibration_without_a_believable_span_is_refused),
        cmocka_unit_test(a_steady_slow_rate_is_no_loss_and_a_lost_frame_still_is),
        cmocka_unit_test(a_loss_right_after_the_first_frame_is_not_taken_for_the_rate),
        cmocka_unit_test(light_that_is_too_slow_for_a_pulse_gives_none_and_says_why),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
