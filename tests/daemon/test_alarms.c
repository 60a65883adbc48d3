/* Alarms on a simulated clock, from a board that the test plays second by second. */
#include "core/derive/derive.h"
#include "daemon/alarms/monitor.h"
#include "model/alarm.h"
#include "tests/daemon/bench_link.h"

static struct panel panel;
static struct monitor monitor;
static char story[4096]; /* "SECOND KIND STATE;" for each change */
static int second;

static void on_alarm(void *context, struct alarm *alarm, enum alarm_change change)
{
    (void)context;
    if (change == ALARM_WORSENED)
        return;
    size_t used = strlen(story);
    snprintf(story + used, sizeof story - used, "%d %s %s;", second, alarm->kind, alarm_state(alarm));
}

static void load_limits(void *context, const char *device, struct limit limits[LIMIT_COUNT])
{
    (void)context, (void)device;
    limits_set_standard(limits);
}

static void wake(void *context)
{
    (void)context;
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    (void)size;
    device_note_frame(device);
    device_warn(device, "sensor_off", bytes[2], "off");
    device_clock_set(device, (int64_t)second * US_PER_S);
    device_emit(device, "vitals", (double[]){bytes[0], bytes[1], NAN, NAN, NAN});
}

static void init(struct device *device)
{
    device_declare(device, &derive_vitals_desc);
}

static int set_up(void **state)
{
    (void)state;
    static const struct driver played = {"played", .has_counter = true, .init = init, .receive = receive};
    bench_start("nonin", NULL, "vitals");
    bench_stop();
    bench.device = device_create(&bench.hub, "a", &played, NULL);
    bench_open_port();
    story[0] = '\0';
    second = 0;
    panel_init(&panel, on_alarm, NULL);
    monitor = (struct monitor){&bench.hub, &panel, .load_limits = load_limits, wake};
    monitor_start(&monitor);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    bench_stop();
    monitor_stop(&monitor);
    panel_free(&panel);
    return 0;
}

/* With a `frame` of NULL the board is silent. */
static void pass(int seconds, const uint8_t *frame)
{
    for (int end = second + seconds; second < end; second++) {
        if (frame)
            link_received(bench.device, frame, 3);
        bench_wait(US_PER_S);
        monitor_tick(&monitor);
    }
}

/* A saturation of 0 is none. */
static void play(int seconds, uint8_t spo2_pct)
{
    pass(seconds, (uint8_t[]){70, spo2_pct, false});
}

static void acknowledge(int64_t id)
{
    monitor_acknowledge(&monitor, panel_get(&panel, id), "nurse");
}

TEST(the_delay_and_the_hysteresis_hold_to_the_second)
{
    play(30, 90);
    play(10, 89);
    play(10, 90);
    play(20, 89);
    play(20, 90);
    play(5, 91);
    assert_string_equal(story, "60 spo2_low active;90 spo2_low ended;");
}

TEST(the_pulse_has_a_limit_on_each_side)
{
    static const uint8_t pulses[] = {40, 39, 42, 43, 140, 141, 138, 137};
    for (size_t i = 0; i < sizeof pulses; i++)
        pass(20, (uint8_t[]){pulses[i], 97, false});
    assert_string_equal(story,
                        "30 pulse_low active;60 pulse_low ended;110 pulse_high active;140 pulse_high ended;");
}

TEST(a_high_alarm_latches_and_a_night_of_them_does_not_pile_up)
{
    for (int i = 0; i < 2; i++) {
        play(7, 80);
        play(3, 97);
    }
    acknowledge(2);
    assert_string_equal(story, "5 spo2_very_low active;7 spo2_very_low latched;15 spo2_very_low active;"
                               "15 spo2_very_low ended;17 spo2_very_low latched;20 spo2_very_low ended;");
}

TEST(an_acknowledged_high_alarm_stays_for_as_long_as_its_cause)
{
    play(6, 80);
    acknowledge(1);
    play(2, 80);
    play(1, 97);
    assert_string_equal(story, "5 spo2_very_low active;6 spo2_very_low active;8 spo2_very_low ended;");
}

TEST(a_value_that_goes_clears_nothing_and_is_missed)
{
    play(11, 87);
    play(3600, 0);
    play(1, 97);
    assert_string_equal(story, "10 spo2_low active;11 spo2_low no_value;40 no_reading active;"
                               "3611 spo2_low ended;3611 no_reading ended;");
}

TEST(a_flickering_signal_only_slows_the_alarm)
{
    for (int i = 0; i < 11; i++) {
        play(2, 0);
        play(1, 87);
    }
    assert_string_equal(story, "32 spo2_low active;");
}

TEST(dips_far_apart_do_not_add_up)
{
    play(8, 87);
    play(15, 0);
    play(8, 87);
    assert_string_equal(story, "");
}

TEST(what_a_sensor_says_without_a_finger_counts_for_nothing)
{
    play(5, 97);
    pass(100, (uint8_t[]){20, 50, true});
    play(10, 0);
    play(1, 97);
    assert_string_equal(story, "5 sensor_off active;105 sensor_off ended;");
}

TEST(a_device_is_missed_once_it_was_there_and_until_that_is_accepted)
{
    pass(100, NULL);
    play(5, 97);
    pass(100, NULL);
    acknowledge(1);
    pass(100, NULL);
    assert_string_equal(story, "108 link_lost active;205 link_lost active;205 link_lost ended;");
    assert_false(monitor_tick(&monitor));
}

TEST(a_device_that_is_recorded_is_missed_though_it_never_came)
{
    device_set_recording(bench.device, true);
    pass(20, NULL);
    acknowledge(1);
    pass(20, NULL);
    assert_non_null(panel_find(&panel, "a", "link_lost"));
    device_set_recording(bench.device, false);
    pass(1, NULL);
    assert_true(TAILQ_EMPTY(&panel.shown));
}

TEST(a_board_that_was_stopped_does_not_nag)
{
    play(5, 97);
    device_idle(bench.device, "stopped");
    pass(100, NULL);
    assert_int_equal(panel.last_id, 1);
    assert_string_equal(panel_find(&panel, "a", "link_lost")->priority, "low");
}

TEST(a_new_limit_that_is_broken_too_leaves_no_quiet_time)
{
    struct limit limits[LIMIT_COUNT];
    limits_set_standard(limits);
    play(11, 86);
    limits[SPO2_LOW].threshold = 88;
    monitor_set_limits(&monitor, bench.device, limits);
    play(1, 86);
    assert_string_equal(story, "10 spo2_low active;11 spo2_low ended;11 spo2_low active;");
}

TEST(after_a_restart_an_alarm_waits_for_a_reading)
{
    int64_t now_us = hub_now(&bench.hub);
    struct alarm low = alarm_draft("a", "spo2_very_low", PRIORITY_HIGH, "", now_us);
    struct alarm lost = alarm_draft("a", "link_lost", PRIORITY_MEDIUM, "", now_us);
    monitor_stop(&monitor);
    panel_restore(&panel, &low, now_us);
    panel_restore(&panel, &lost, now_us);
    monitor_start(&monitor);
    play(1, 80);
    play(1, 97);
    assert_string_equal(story, "0 spo2_very_low no_value;0 spo2_very_low active;0 link_lost ended;"
                               "1 spo2_very_low latched;");
}

static void hear_sensors(struct device *station, const uint8_t *is_heard, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (is_heard[i])
            device_note_frame(device_child(station, (int)i + 1));
    }
}

TEST(a_lost_base_station_has_one_alarm_for_all_its_sensors)
{
    static const struct driver sensor = {"sensor"};
    static const struct driver station = {"station", .child = &sensor, .max_children = 3,
                                          .receive = hear_sensors};
    bench_stop();
    bench.device = device_create(&bench.hub, "a", &station, NULL);
    bench_open_port();
    pass(5, (uint8_t[]){1, 1, 1});
    pass(20, NULL);
    assert_string_equal(story, "8 link_lost active;");
    assert_non_null(panel_find(&panel, "a", "link_lost"));

    pass(5, (uint8_t[]){1, 0, 1});
    assert_string_equal(story, "8 link_lost active;25 link_lost ended;25 link_lost active;");
    assert_non_null(panel_find(&panel, "a.2", "link_lost"));
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(the_delay_and_the_hysteresis_hold_to_the_second),
        CASE(the_pulse_has_a_limit_on_each_side),
        CASE(a_high_alarm_latches_and_a_night_of_them_does_not_pile_up),
        CASE(an_acknowledged_high_alarm_stays_for_as_long_as_its_cause),
        CASE(a_value_that_goes_clears_nothing_and_is_missed),
        CASE(a_flickering_signal_only_slows_the_alarm),
        CASE(dips_far_apart_do_not_add_up),
        CASE(what_a_sensor_says_without_a_finger_counts_for_nothing),
        CASE(a_device_is_missed_once_it_was_there_and_until_that_is_accepted),
        CASE(a_device_that_is_recorded_is_missed_though_it_never_came),
        CASE(a_board_that_was_stopped_does_not_nag),
        CASE(a_new_limit_that_is_broken_too_leaves_no_quiet_time),
        CASE(after_a_restart_an_alarm_waits_for_a_reading),
        CASE(a_lost_base_station_has_one_alarm_for_all_its_sensors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
