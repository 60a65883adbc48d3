#include "tests/daemon/ldf_stand_in.h"

static void assert_stays_dark(void)
{
    unsigned plays = board.plays;
    run_ms(30000);
    assert_int_equal(bench.device->link, LINK_CONNECTED);
    assert_int_equal(board.plays, plays);
    assert_int_equal(board.state.action, LDF_STOP);
    assert_false(bench.device->lasers_on);
}

TEST(nothing_but_a_play_lights_a_laser)
{
    start_board(true);
    device_set_recording(bench.device, true);
    assert_string_equal(ask("{\"mode\":\"oximetry\",\"power_a_mw\":25,\"regulate\":true}"), "ok");
    assert_string_equal(ask("{\"action\":\"pause\"}"), "not_playing");
    assert_int_equal(board.plays, 0);
    assert_stays_dark();
}

TEST(a_recorded_measurement_resumes_after_a_short_loss_with_its_settings)
{
    start_playing(true);
    assert_string_equal(ask("{\"power_a_mw\":12}"), "ok");
    cut_link_ms(9000);
    assert_int_equal(bench.device->link, LINK_CONNECTING);
    run_ms(6000);
    assert_int_equal(board.state.action, LDF_PLAY);
    assert_int_equal(board.state.power_mw[LDF_LASER_A], 12);
    assert_int_equal(bench.gap_count, 1);
    assert_string_equal(bench.gaps[0].cause, "silent");
    assert_near((bench.gaps[0].to_us - bench.gaps[0].from_us) / 1e6, 12, 0.6);
}

TEST(it_resumes_too_when_the_board_noticed_the_loss_first)
{
    start_playing(true);
    board.cut = true;
    while (board.unchecked_ms < LDF_BOARD_TIMEOUT_MS)
        run_ms(10);
    board.cut = false;
    board_restart();
    run_ms(1000);
    assert_int_equal(board.plays, 2);
    assert_string_equal(bench.gaps[0].cause, "link_lost");
}

TEST(it_does_not_resume_outside_a_session)
{
    start_playing(false);
    cut_link_ms(5000);
    assert_stays_dark();
}

TEST(it_does_not_resume_after_twenty_seconds)
{
    start_playing(true);
    cut_link_ms(20500);
    board.init_in_ms = 0;
    assert_stays_dark();
    assert_true(bench.gaps[0].to_us == GAP_OPEN);
}

TEST(a_stall_of_the_daemon_counts_toward_the_twenty_seconds)
{
    start_playing(true);
    bench_stall(60 * US_PER_S);
    board_send((struct ldf_frame){.type = LDF_CHECK});
    board_restart();
    board.init_in_ms = LDF_INIT_INTERVAL_MS;
    board_send((struct ldf_frame){.type = LDF_INIT});
    assert_stays_dark();
}

TEST(a_board_that_comes_back_cold_stays_dark_even_once_it_is_warm)
{
    start_playing(true);
    board.state.warm[0] = board.state.warm[1] = false;
    cut_link_ms(4000);
    run_ms(5000);
    board.state.warm[0] = board.state.warm[1] = true;
    assert_stays_dark();
}

TEST(a_board_that_restarts_on_a_live_link_stays_dark)
{
    start_playing(true);
    board_restart();
    assert_stays_dark();
    assert_string_equal(bench.gaps[0].cause, "board_restarted");
}

TEST(a_reset_is_confirmed_by_the_new_handshake_and_stays_dark)
{
    start_playing(true);
    assert_string_equal(ask("{\"action\":\"reset\"}"), "ok");
    assert_string_equal(bench_status("action")->valuestring, "stop");
    assert_stays_dark();
}

TEST(a_stop_during_the_loss_prevents_resuming)
{
    start_playing(true);
    cut_link_ms(4000);
    assert_string_equal(ask("{\"action\":\"stop\"}"), "device_absent");
    assert_stays_dark();
}

TEST(so_does_one_that_was_sent_into_the_dead_link)
{
    start_playing(true);
    cut_link_ms(2500);
    board.cut = true;
    assert_string_not_equal(ask("{\"action\":\"stop\"}"), "ok");
    board.cut = false;
    assert_stays_dark();
}

TEST(so_do_lasers_off_and_the_end_of_the_session)
{
    start_playing(true);
    cut_link_ms(4000);
    device_lasers_off(bench.device, "tester", NULL, NULL);
    assert_stays_dark();
    start_playing(true);
    cut_link_ms(4000);
    device_set_recording(bench.device, false);
    device_set_recording(bench.device, true);
    assert_stays_dark();
}

TEST(outside_a_session_lasers_stop_after_ten_minutes_even_when_paused)
{
    start_playing(false);
    assert_string_equal(ask("{\"action\":\"pause\"}"), "ok");
    run_ms(595000);
    assert_int_equal(board.state.action, LDF_PAUSE);
    run_ms(5000);
    assert_int_equal(board.state.action, LDF_STOP);
    assert_true(device_has_warning(bench.device, "laser_limit"));
}

TEST(the_ten_minutes_start_when_the_session_ends)
{
    start_playing(true);
    run_ms(700000);
    device_set_recording(bench.device, false);
    run_ms(599000);
    assert_int_equal(board.state.action, LDF_PLAY);
    run_ms(2000);
    assert_int_equal(board.state.action, LDF_STOP);
}

TEST(lasers_off_overtakes_plays_that_are_waiting)
{
    start_board(true);
    bench_control("{\"action\":\"play\"}");
    bench_control("{\"mode\":\"oximetry\",\"action\":\"play\"}");
    device_lasers_off(bench.device, "tester", bench_on_answer, NULL);
    run_ms(100);
    assert_int_equal(bench.answers, 3);
    assert_string_equal(bench.answer.reason, "ok");
    assert_stays_dark();
}

TEST(a_board_that_plays_by_itself_is_stopped)
{
    start_board(true);
    board.state.action = LDF_PLAY;
    run_ms(300);
    assert_int_equal(board.state.action, LDF_STOP);
}

TEST(a_board_that_ignores_a_stop_is_starved_of_keepalives)
{
    start_playing(true);
    board.ignores_commands = true;
    assert_string_equal(ask("{\"action\":\"stop\"}"), "timeout");
    run_ms(2100);
    assert_int_equal(board.state.action, LDF_STOP);
    assert_stays_dark();
}

TEST(a_power_above_the_maximum_never_reaches_the_board)
{
    start_board(true);
    assert_string_equal(ask("{\"power_a_mw\":26}"), "invalid_params");
    assert_string_equal(ask("{\"power_b_mw\":21}"), "invalid_params");
    assert_string_equal(bench.answer.key, "power_b_mw");
    assert_string_equal(ask("{\"power_a_mw\":2.5}"), "invalid_params");
    assert_int_equal(board.commands, 0);
}

TEST(the_stall_counts_too_when_the_greeting_comes_only_after_it)
{
    start_playing(true);
    bench_stall(60 * US_PER_S);
    board_send((struct ldf_frame){.type = LDF_CHECK});
    board_restart();
    board.init_in_ms = 2000;
    assert_stays_dark();
}

TEST(a_board_that_was_switched_off_does_not_resume_with_an_external_laser_either)
{
    start_playing(true);
    assert_string_equal(ask("{\"main_laser\":\"external\"}"), "ok");
    board.cut = true;
    board.state.warm[0] = board.state.warm[1] = false;
    cut_link_ms(4000);
    assert_stays_dark();
}

TEST(a_loss_that_shows_only_in_the_next_session_resumes_nothing)
{
    start_playing(true);
    board.cut = true;
    run_ms(1000);
    device_set_recording(bench.device, false);
    device_set_recording(bench.device, true);
    cut_link_ms(5000);
    run_ms(10000);
    assert_int_equal(bench.device->link, LINK_CONNECTED);
    assert_int_equal(board.plays, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_but_a_play_lights_a_laser),
        cmocka_unit_test(a_recorded_measurement_resumes_after_a_short_loss_with_its_settings),
        cmocka_unit_test(it_resumes_too_when_the_board_noticed_the_loss_first),
        cmocka_unit_test(it_does_not_resume_outside_a_session),
        cmocka_unit_test(it_does_not_resume_after_twenty_seconds),
        cmocka_unit_test(a_stall_of_the_daemon_counts_toward_the_twenty_seconds),
        cmocka_unit_test(a_board_that_comes_back_cold_stays_dark_even_once_it_is_warm),
        cmocka_unit_test(a_board_that_restarts_on_a_live_link_stays_dark),
        cmocka_unit_test(a_reset_is_confirmed_by_the_new_handshake_and_stays_dark),
        cmocka_unit_test(a_stop_during_the_loss_prevents_resuming),
        cmocka_unit_test(so_does_one_that_was_sent_into_the_dead_link),
        cmocka_unit_test(so_do_lasers_off_and_the_end_of_the_session),
        cmocka_unit_test(outside_a_session_lasers_stop_after_ten_minutes_even_when_paused),
        cmocka_unit_test(the_ten_minutes_start_when_the_session_ends),
        cmocka_unit_test(lasers_off_overtakes_plays_that_are_waiting),
        cmocka_unit_test(a_board_that_plays_by_itself_is_stopped),
        cmocka_unit_test(a_board_that_ignores_a_stop_is_starved_of_keepalives),
        cmocka_unit_test(a_power_above_the_maximum_never_reaches_the_board),
        cmocka_unit_test(the_stall_counts_too_when_the_greeting_comes_only_after_it),
        cmocka_unit_test(a_board_that_was_switched_off_does_not_resume_with_an_external_laser_either),
        cmocka_unit_test(a_loss_that_shows_only_in_the_next_session_resumes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
