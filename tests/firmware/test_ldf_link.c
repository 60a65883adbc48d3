/* The firmware's handshake, keepalive, states, and its rules for the lasers. */
#include "tests/firmware/ldf_bench.h"
#include "tests/support/unit.h"

static void play_flow(const char *keys)
{
    bench_connect(keys);
    assert_true(bench_go(LDF_MODE_FLOW, LDF_PLAY));
    assert_near(bench_laser(LDF_LASER_A, "power_mw"), 10, 0.01);
}

static bool play_with(enum ldf_laser main_laser, uint8_t a_mw, uint8_t b_mw)
{
    return bench_command(
        (struct ldf_state){.action = LDF_PLAY, .main_laser = main_laser, .power_mw = {a_mw, b_mw}});
}

static void assert_never_lit(void)
{
    assert_true(bench_dark());
    assert_near(bench_laser(LDF_LASER_A, "peak_mw") + bench_laser(LDF_LASER_B, "peak_mw"), 0, 0);
}

TEST(it_calls_every_five_seconds_and_obeys_nobody_until_answered)
{
    bench_power_on("warm wired");
    bench_send(&(struct ldf_frame){LDF_COMMAND, .state = {.action = LDF_PLAY, .power_mw = {10, 5}}});
    bench_run(14000);
    assert_true(bench.count == 3 && bench_count(LDF_INIT) == 3);
    assert_never_lit();
    bench_send(&(struct ldf_frame){.type = LDF_ACK1});
    bench_run(10001);
    assert_true(bench.frames[0].type == LDF_ACK2 && bench.frames[1].type == LDF_STATUS);
    assert_true(bench.count == 22 && bench_count(LDF_CHECK) == 20);
}

TEST(two_seconds_without_a_check_reset_it)
{
    play_flow("warm wired");
    bench.send_checks = false;
    bench_send(&(struct ldf_frame){.type = LDF_CHECK});
    bench_run(1990);
    assert_true(bench_go(LDF_MODE_FLOW, LDF_PLAY)); /* a command is no check */
    assert_false(bench_dark());
    bench_run(20);
    assert_true(bench_dark() && bench_count(LDF_INIT) == 1);
}

TEST(a_lost_bluetooth_connection_resets_it_at_once)
{
    play_flow("warm");
    bench_host_present(false);
    bench_run(1);
    assert_true(bench_dark());
    bench_host_present(true);
    bench_run(100);
    assert_true(bench.count == 1 && bench_count(LDF_INIT) == 1);
}

TEST(the_reset_bit_is_answered_by_an_init)
{
    play_flow("warm");
    bench_command((struct ldf_state){.reset = true, .action = LDF_PLAY, .power_mw = {10, 5}});
    assert_true(bench_dark() && bench.count == 1 && bench_count(LDF_INIT) == 1);
    bench_send(&(struct ldf_frame){.type = LDF_ACK1});
    bench_run(1);
    assert_true(bench.status.action == LDF_STOP && bench.status.warm[LDF_LASER_A]);
}

static void check_transition(struct ldf_state from, struct ldf_state to)
{
    for (enum ldf_action action = LDF_STOP; action <= from.action; action++)
        assert_true(bench_go(from.mode, action));
    bool allowed = to.action == LDF_STOP ||
                   (to.mode == from.mode && !(from.action == LDF_STOP && to.action == LDF_PAUSE));
    assert_int_equal(bench_go(to.mode, to.action), allowed);
    assert_int_equal(bench_count(LDF_STATUS), 1);
    struct ldf_state expected = allowed ? to : from;
    assert_true(bench.status.mode == expected.mode && bench.status.action == expected.action);
    assert_int_equal(bench_dark(), expected.action == LDF_STOP);
}

TEST(every_command_from_every_state)
{
    bench_connect("warm");
    for (int from = 0; from < 12; from++)
        for (int to = 0; to < 12; to++)
            check_transition((struct ldf_state){.mode = from / 3, .action = from % 3},
                             (struct ldf_state){.mode = to / 3, .action = to % 3});
}

TEST(a_cold_laser_refuses_play_and_warming_up_lights_nothing)
{
    bench_connect("");
    assert_false(bench_go(LDF_MODE_FLOW, LDF_PLAY));
    assert_true(play_with(LDF_LASER_EXTERNAL, 10, 5));
    assert_false(play_with(LDF_LASER_A, 10, 5));
    bench_run(31000);
    assert_true(bench_count(LDF_STATUS) == 1 && bench.status.warm[0] && bench.status.warm[1]);
    assert_never_lit();
    bench_set("cold_b");
    assert_true(play_with(LDF_LASER_A, 10, 5));
    assert_true(bench_go(LDF_MODE_OXIMETRY, LDF_STOP));
    assert_false(bench_go(LDF_MODE_OXIMETRY, LDF_PLAY));
}

TEST(a_laser_that_cools_is_stopped_for_good)
{
    play_flow("warm");
    bench_set("cold_a");
    bench_run(1);
    assert_true(bench_dark() && bench.status.action == LDF_STOP && !bench.status.warm[LDF_LASER_A]);
    bench_set("cold_a=0");
    bench_run(100);
    assert_true(bench_dark());
}

TEST(a_power_cycle_leaves_it_cold_and_dark)
{
    play_flow("warm");
    bench_set("power_cycle");
    bench_send(&(struct ldf_frame){.type = LDF_ACK1});
    bench_run(10);
    assert_true(bench_dark() && !bench.status.warm[LDF_LASER_A]);
}

TEST(too_much_power_is_refused)
{
    bench_connect("warm");
    assert_false(play_with(LDF_LASER_A, 26, 5) || play_with(LDF_LASER_A, 10, 21));
    assert_never_lit();
    assert_true(play_with(LDF_LASER_A, 25, 20));
    assert_near(bench_laser(LDF_LASER_A, "dac"), 0, 0);
    assert_true(play_with(LDF_LASER_B, 25, 5));
    assert_near(bench_laser(LDF_LASER_B, "dac"), 3071, 0);
    assert_false(bench_laser(LDF_LASER_A, "lit"));
    assert_false(bench_command((struct ldf_state){.action = LDF_STOP, .power_mw = {200, 5}}));
    assert_true(bench_dark() && bench.status.action == LDF_STOP && bench.status.power_mw[0] == 25);
}

/* The DACs wake up at full power, and here stay so until the play. */
TEST(a_laser_is_enabled_only_after_its_code_is_acknowledged)
{
    bench_power_on("dac_fault power_cycle warm");
    bench_run(100);
    bench_send(&(struct ldf_frame){.type = LDF_ACK1});
    assert_false(bench_go(LDF_MODE_FLOW, LDF_PLAY));
    assert_near(bench_laser(LDF_LASER_A, "dac"), 0, 0);
    assert_never_lit();
    bench_set("dac_fault=0");
    assert_true(bench_go(LDF_MODE_FLOW, LDF_PLAY));
    assert_near(bench_laser(LDF_LASER_A, "peak_mw"), 10, 0.01);
    bench_set("dac_fault");
    assert_false(play_with(LDF_LASER_A, 2, 5));
    assert_true(bench_dark() && bench.status.action == LDF_STOP);
}

TEST(a_malformed_command_is_refused)
{
    const uint8_t two_modes[] = {0x7F, 0x80, 0, LDF_COMMAND, 0, 0xAA, 0x44, 0x80, 10, 5};
    bench_connect("warm");
    bench_send_bytes(two_modes, sizeof two_modes);
    bench_run(1);
    assert_true(bench_count(LDF_STATUS) == 1 && !bench.status.accepted);
    assert_never_lit();
}

TEST(the_original_answers_only_changes_and_sends_half_the_frames)
{
    play_flow("warm original");
    bench_go(LDF_MODE_FLOW, LDF_PLAY);
    assert_int_equal(bench_count(LDF_STATUS), 0);
    for (size_t answers = 2; answers--;) {
        assert_false(bench_go(LDF_MODE_OXIMETRY, LDF_PLAY));
        assert_int_equal(bench_count(LDF_STATUS), answers);
    }
    bench_run(10240);
    assert_int_equal(bench_count(LDF_FLOW), 500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_calls_every_five_seconds_and_obeys_nobody_until_answered),
        cmocka_unit_test(two_seconds_without_a_check_reset_it),
        cmocka_unit_test(a_lost_bluetooth_connection_resets_it_at_once),
        cmocka_unit_test(the_reset_bit_is_answered_by_an_init),
        cmocka_unit_test(every_command_from_every_state),
        cmocka_unit_test(a_cold_laser_refuses_play_and_warming_up_lights_nothing),
        cmocka_unit_test(a_laser_that_cools_is_stopped_for_good),
        cmocka_unit_test(a_power_cycle_leaves_it_cold_and_dark),
        cmocka_unit_test(too_much_power_is_refused),
        cmocka_unit_test(a_laser_is_enabled_only_after_its_code_is_acknowledged),
        cmocka_unit_test(a_malformed_command_is_refused),
        cmocka_unit_test(the_original_answers_only_changes_and_sends_half_the_frames),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
