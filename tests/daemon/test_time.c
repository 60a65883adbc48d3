#include "daemon/devices/clock_fit.h"
#include "tests/daemon/ldf_stand_in.h"

enum { FRAME_US = 40960, LEAST_DELAY_US = 20000, MOST_JITTER_US = 150000 };

/* A radio link that holds frames back, and hands them over in bursts. */
struct delayed_board {
    struct clock_fit fit;
    double drift;
    uint64_t seed;
    int64_t next_burst_us, last_us;
    bool anchored;
};

/* The time that the frame made at `true_us` is given, less the truth. */
static double time_error_us(struct delayed_board *link, int64_t true_us)
{
    int64_t board_us = llround((double)true_us * (1 + link->drift) / 1000) * 1000;
    while (link->next_burst_us < true_us)
        link->next_burst_us += (int64_t)random_between(&link->seed, 0, MOST_JITTER_US);
    int64_t arrival_us = link->next_burst_us + LEAST_DELAY_US;
    if (!link->anchored)
        clock_fit_anchor(&link->fit, board_us, arrival_us);
    link->anchored = true;
    clock_fit_observe(&link->fit, board_us, arrival_us);
    int64_t t_us = clock_fit_map(&link->fit, board_us);
    clock_fit_steer(&link->fit, board_us, 0.002);
    assert_true(t_us > link->last_us);
    link->last_us = t_us;
    return (double)(t_us - true_us);
}

static double worst_disagreement_us(uint64_t seed, int seconds)
{
    struct delayed_board fast = {.drift = 200e-6, .seed = seed, .next_burst_us = MOST_JITTER_US};
    struct delayed_board slow = {.drift = -200e-6, .seed = ~seed};
    double worst_us = 0;
    for (int64_t true_us = 0; true_us < (int64_t)seconds * US_PER_S; true_us += FRAME_US) {
        double apart_us = fabs(time_error_us(&fast, true_us) - time_error_us(&slow, true_us));
        if (true_us > 60 * US_PER_S)
            worst_us = fmax(worst_us, apart_us);
    }
    return worst_us;
}

TEST(two_drifting_boards_on_bursty_links_agree_within_5_ms_for_eight_hours)
{
    double worst_us = worst_disagreement_us(1, 8 * 3600);
    for (uint64_t seed = 2; seed < 40; seed++)
        worst_us = fmax(worst_us, worst_disagreement_us(seed, 180));
    print_message("# at most %.2f ms apart\n", worst_us / 1000);
    assert_true(worst_us < 5000);
}

/* A BerryMed oximeter has no counter, and sends 100 frames a second. */
static void send_frames(int count, int64_t every_us)
{
    for (int i = 0; i < count; i++) {
        bench_wait(every_us);
        link_received(bench.device, (const uint8_t[]){0x85, 50, 5, 72, 97}, 5);
    }
}

static void send_burst(int count)
{
    static uint8_t frames[1000][5];
    for (int i = 0; i < count; i++)
        memcpy(frames[i], (const uint8_t[]){0x85, 50, 5, 72, 97}, sizeof *frames);
    link_received(bench.device, (const uint8_t *)frames, count * sizeof *frames);
}

static void assert_on_time(int64_t within_us)
{
    assert_near(bench_time_of(bench.samples - 1), hub_now(&bench.hub), within_us);
}

TEST(a_count_that_falls_behind_leaves_a_gap_where_the_samples_were_lost)
{
    bench_start("berrymed", NULL, "pleth");
    send_frames(500, 10000);
    size_t before = bench.samples;
    bench_wait(1200000);
    send_frames(500, 10000);
    assert_int_equal(bench.gap_count, 1);
    assert_string_equal(bench.gaps[0].cause, "samples_lost");
    assert_near(bench.gaps[0].to_us - bench.gaps[0].from_us, 1210000, 15000);
    assert_near(bench.gaps[0].from_us, bench_time_of(before - 1), 20001);
    assert_on_time(25000);
}

TEST(samples_that_were_only_delayed_keep_their_even_times)
{
    bench_start("berrymed", NULL, "pleth");
    send_frames(500, 10000);
    bench_wait(1800000);
    send_frames(200, 1000);
    send_frames(500, 10000);
    assert_int_equal(bench.gap_count, 0);
    for (size_t i = 1; i < bench.samples; i++)
        assert_near(bench.t_us[i] - bench.t_us[i - 1], 10000, 60);
}

TEST(a_rate_that_is_one_percent_off_is_followed_without_gaps)
{
    for (int64_t every_us = 9900; every_us <= 10100; every_us += 200) {
        bench_start("berrymed", NULL, "pleth");
        send_frames(60000, every_us);
        assert_int_equal(bench.gap_count, 0);
        assert_on_time(25000);
    }
}

TEST(a_step_of_the_wall_clock_is_an_event_in_a_session_and_is_followed_after_it)
{
    start_playing(true);
    hub_hold_time(&bench.hub, 0);
    bench.clocks.wall_us -= 3600 * US_PER_S;
    run_ms(2000);
    assert_non_null(strstr(bench.events, "clock_step: the computer's clock was stepped by -3600.000 s"));
    for (size_t i = 1; i < bench.samples; i++)
        assert_int_equal(bench.t_us[i] - bench.t_us[i - 1], 20000);
    hub_release_time(&bench.hub);
    run_ms(1000);
    assert_near(bench_time_of(bench.samples - 1), bench.clocks.wall_us, 30000);
}

TEST(a_session_that_goes_on_after_a_restart_never_runs_backwards)
{
    start_board(true);
    int64_t last_us = hub_now(&bench.hub) + 90 * US_PER_S;
    hub_hold_time(&bench.hub, last_us);
    assert_true(hub_now(&bench.hub) >= last_us);
}

TEST(a_suspend_is_a_gap_and_a_new_segment)
{
    bench_start("berrymed", NULL, "pleth");
    hub_hold_time(&bench.hub, 0);
    send_frames(300, 10000);
    bench.clocks.boot_us += 1800 * US_PER_S;
    bench.clocks.wall_us += 1800 * US_PER_S;
    send_frames(300, 10000);
    assert_int_equal(bench.segments, 2);
    assert_int_equal(bench.gap_count, 1);
    assert_string_equal(bench.gaps[0].cause, "suspend");
    assert_near((bench.gaps[0].to_us - bench.gaps[0].from_us) / 1e6, 1800, 0.1);
    assert_null(strstr(bench.events, "clock_step"));
    assert_on_time(25000);
}

TEST(a_board_that_outruns_the_clock_earns_a_warning_unless_its_counter_is_trusted)
{
    bench_start("berrymed", NULL, "pleth");
    send_frames(1000, 1000);
    assert_true(device_has_warning(bench.device, "clock_fast"));
    bench_start("berrymed", "{\"clock\":\"counter\"}", "pleth");
    send_frames(1000, 1000);
    assert_false(device_has_warning(bench.device, "clock_fast"));
    assert_int_equal(bench_time_of(bench.samples - 1) - bench_time_of(0), (bench.samples - 1) * 10000);
}

TEST(a_burst_begins_in_its_session_and_keeps_its_intervals)
{
    bench_start("berrymed", NULL, "pleth");
    bench_wait(60 * US_PER_S);
    int64_t start_us = hub_now(&bench.hub);
    device_set_recording(bench.device, true);
    for (int i = 0; i < 5; i++) {
        bench_wait(20000);
        send_burst(800);
    }
    assert_int_equal(bench.samples, 4000);
    for (size_t i = 0; i < bench.samples; i++)
        assert_int_equal(bench.t_us[i], start_us + (int64_t)i * 10000);
}

TEST(samples_held_for_being_late_can_be_had_at_once_and_follow_their_gap)
{
    bench_start("berrymed", NULL, "pleth");
    send_frames(500, 10000);
    bench_wait(1200000);
    send_frames(30, 10000);
    assert_int_equal(bench.samples, 500);
    device_flush(bench.device);
    assert_int_equal(bench.samples, 530);
    assert_int_equal(bench.gap_count, 1);
    assert_on_time(25000);
}

TEST(a_stall_of_the_daemon_is_no_silence_of_the_board)
{
    bench_start("berrymed", NULL, "pleth");
    send_frames(500, 10000);
    bench_stall(8 * US_PER_S);
    link_tick(bench.device);
    send_burst(800);
    send_frames(100, 10000);
    assert_int_equal(bench.gap_count, 0);
    assert_int_equal(bench.segments, 1);
    assert_int_equal(bench.samples, 1400);
}

TEST(a_gap_that_is_open_follows_a_step_of_the_wall_clock)
{
    start_playing(false);
    assert_string_equal(ask("{\"action\":\"stop\"}"), "ok");
    bench.clocks.wall_us -= 3600 * US_PER_S;
    run_ms(2000);
    assert_string_equal(ask("{\"action\":\"play\"}"), "ok");
    run_ms(100);
    assert_int_equal(bench.gap_count, 1);
    assert_near(bench.gaps[0].from_us, bench.clocks.wall_us - 2100000, 50000);
    assert_near(bench.gaps[0].to_us, bench.clocks.wall_us - 100000, 50000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_drifting_boards_on_bursty_links_agree_within_5_ms_for_eight_hours),
        cmocka_unit_test(a_count_that_falls_behind_leaves_a_gap_where_the_samples_were_lost),
        cmocka_unit_test(samples_that_were_only_delayed_keep_their_even_times),
        cmocka_unit_test(a_rate_that_is_one_percent_off_is_followed_without_gaps),
        cmocka_unit_test(a_step_of_the_wall_clock_is_an_event_in_a_session_and_is_followed_after_it),
        cmocka_unit_test(a_session_that_goes_on_after_a_restart_never_runs_backwards),
        cmocka_unit_test(a_suspend_is_a_gap_and_a_new_segment),
        cmocka_unit_test(a_board_that_outruns_the_clock_earns_a_warning_unless_its_counter_is_trusted),
        cmocka_unit_test(a_burst_begins_in_its_session_and_keeps_its_intervals),
        cmocka_unit_test(samples_held_for_being_late_can_be_had_at_once_and_follow_their_gap),
        cmocka_unit_test(a_stall_of_the_daemon_is_no_silence_of_the_board),
        cmocka_unit_test(a_gap_that_is_open_follows_a_step_of_the_wall_clock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
