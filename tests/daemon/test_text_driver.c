#include "tests/daemon/bench_link.h"

enum { PULSE_BPM = 72 };
enum { PULSE, SPO2 }; /* in `vitals` */

/* The sketch that a test plays. Its finger beats in real time, whatever the rate. */
static struct sketch {
    double rate_hz;
    int burst; /* lines that arrive together, if more than one */
    void (*print)(char *line);
    double t_s;
    double millis; /* what the board's clock shows at t_s = 0 */
} sketch;

static double wave(void)
{
    double phase = 2 * M_PI * sketch.t_s * PULSE_BPM / 60;
    return sin(phase) + 0.3 * sin(2 * phase);
}

/* The ratio of ratios is 0.6, which is 95 %. */
static long red(void)
{
    return lround(110000 * (1 - 0.006 * wave()));
}

static long infrared(void)
{
    return lround(130000 * (1 - 0.01 * wave()));
}

static void print_labelled(char *line)
{
    sprintf(line, "IR=%ld, RED=%ld\r\n", infrared(), red());
}

static void print_bare(char *line)
{
    sprintf(line, "%ld,%ld\r\n", red(), infrared());
}

static void print_millis(char *line)
{
    sprintf(line, "%u,%ld,%ld\r\n", (uint32_t)llround(sketch.millis + 1000 * sketch.t_s), red(), infrared());
}

static void say(const char *text)
{
    link_received(bench.device, (const uint8_t *)text, strlen(text));
}

static void start(const char *settings, const char *stream, struct sketch played)
{
    sketch = played;
    bench_start("text", settings, stream);
    say("Initializing...\r\n");
}

static void play(double seconds)
{
    int burst = MAX(sketch.burst, 1);
    for (long sent = 0; sent < lround(seconds * sketch.rate_hz); sent += burst) {
        char text[4096] = "";
        for (int i = 0; i < burst; i++) {
            sketch.t_s += 1 / sketch.rate_hz;
            sketch.print(text + strlen(text));
        }
        bench_wait(llround(burst * US_PER_S / sketch.rate_hz));
        say(text);
    }
}

static double latest(size_t channel)
{
    assert_true(bench.samples > 0);
    return bench.values[(bench.samples - 1) % BENCH_ROOM][channel];
}

static const char *warning(const char *code)
{
    const cJSON *message = cJSON_GetObjectItem(bench.device->warnings, code);
    return message ? message->valuestring : "";
}

static const char *channels_of(const char *stream)
{
    static char list[256];
    const struct stream_desc *desc = device_find_stream(bench.device, stream);
    assert_non_null(desc);
    list[0] = '\0';
    for (size_t i = 0; i < desc->channel_count; i++)
        choice_append(list, sizeof list, desc->channels[i].name);
    return list;
}

static void assert_finger_is_read(void)
{
    assert_near(latest(PULSE), PULSE_BPM, 1);
    assert_near(latest(SPO2), 95, 0.3);
}

TEST(names_come_from_labels_the_settings_or_a_header)
{
    start("{\"rate_hz\": 50, \"columns\": \"red, ir\"}", "vitals",
          (struct sketch){50, .print = print_labelled});
    play(15);
    assert_string_equal(channels_of("light"), "ir, red");
    assert_finger_is_read();

    start("{\"rate_hz\": 50, \"columns\": \"red ir\"}", "vitals", (struct sketch){50, .print = print_bare});
    say("ir,red\n");
    play(15);
    assert_finger_is_read();

    start("{\"rate_hz\": 50}", "vitals", (struct sketch){50, .print = print_bare});
    say("Red\tIR\nPlace a finger, please\nIR ready\n");
    play(15);
    assert_finger_is_read();

    /* The header is not printed again after a pause. */
    bench_wait(5 * US_PER_S);
    assert_false(device_connected(bench.device));
    play(15);
    assert_finger_is_read();
}

TEST(numbers_without_names_are_kept_until_a_header_names_them)
{
    start("{\"rate_hz\": 50}", "table", (struct sketch){50, .print = print_bare});
    say("Red LED\n");
    play(2);
    assert_int_equal(bench.samples, 100);
    assert_true(warning("no_names")[0]);

    say("red,ir\n");
    play(1);
    assert_string_equal(channels_of("light"), "red, ir");
    assert_null(device_find_stream(bench.device, "table"));
    assert_string_equal(warning("no_names"), "");
}

TEST(settings_that_do_not_fit_the_lines_are_explained)
{
    const char *const cases[][3] = {
        {"{}", "no_rate", "About 50 lines come a second"},
        {"{\"rate_hz\": 50, \"columns\": \"t red ir\"}", "wrong_columns", "give a name to each"},
        {"{\"columns\": \"red ir\", \"time_column\": \"ms\"}", "bad_time_column", "the columns are: red, ir"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        start(cases[i][0], "light", (struct sketch){50, .print = print_bare});
        play(8);
        assert_int_equal(bench.device->sample_count, 0);
        assert_false(device_connected(bench.device));
        assert_string_equal(bench.device->problem.reason, cases[i][1]);
        assert_non_null(strstr(bench.device->problem.message, cases[i][2]));
    }
}

TEST(a_board_without_numbers_is_quoted)
{
    start("{\"rate_hz\": 50}", "light", (struct sketch){0});
    say("MAX30102 was not found.\r\n");
    bench_wait(6 * US_PER_S);
    assert_non_null(strstr(bench.device->problem.message, "\"MAX30102 was not found.\""));

    say("\xf8\x80\x1e\xe0\n");
    bench_wait(US_PER_S);
    assert_string_equal(bench.device->problem.reason, "garbled");
}

TEST(a_wrong_rate_warns_and_never_gives_a_wrong_pulse)
{
    const double true_rates_hz[] = {12.5, 25, 44, 56, 100, 200, 250, 400, 800};
    for (size_t i = 0; i < sizeof true_rates_hz / sizeof true_rates_hz[0]; i++) {
        start("{\"rate_hz\": 50}", "vitals", (struct sketch){true_rates_hz[i], .print = print_labelled});
        play(30);

        char words[80];
        sprintf(words, "about %g lines come a second, and not the 50", true_rates_hz[i]);
        assert_non_null(strstr(warning("wrong_rate"), words));
        assert_string_equal(warning("clock_fast"), "");
        for (size_t j = 0; j < bench.samples; j++)
            assert_true(isnan(bench.values[j][PULSE]));
    }
}

static void print_two_lines(char *line)
{
    sprintf(line, "red=%ld gain=1\nir=%ld mode=2\n", red(), infrared());
}

TEST(two_kinds_of_lines_are_named_as_the_cause_and_not_the_rate)
{
    start("{\"rate_hz\": 50}", "vitals", (struct sketch){50, .print = print_two_lines});
    for (int i = 0; i < 100; i++) {
        play(0.1);
        bench.gap_count = 0; /* every other line leaves one, which is more than the bench holds */
    }
    assert_non_null(strstr(warning("lines_differ"), "in one line"));
    assert_non_null(strstr(warning("wrong_rate"), "make the lines alike"));
    for (size_t i = 0; i < bench.samples; i++)
        assert_true(isnan(bench.values[i][PULSE]));

    sketch.print = print_labelled;
    play(20);
    assert_string_equal(warning("lines_differ"), "");
    assert_string_equal(warning("wrong_rate"), "");
    assert_near(latest(SPO2), 95, 0.3);
}

TEST(the_saturation_stays_at_a_wrong_rate_and_the_pulse_returns_at_the_right_one)
{
    start("{\"rate_hz\": 50}", "vitals", (struct sketch){47, .print = print_labelled});
    play(20);
    assert_true(isnan(latest(PULSE)));
    assert_near(latest(SPO2), 95, 0.3);

    sketch.rate_hz = 50;
    play(25);
    assert_string_equal(warning("wrong_rate"), "");
    assert_finger_is_read();
}

TEST(bursts_pauses_and_a_slightly_wrong_clock_are_no_wrong_rate)
{
    start("{\"rate_hz\": 100}", "vitals", (struct sketch){101.5, .burst = 25, .print = print_labelled});
    for (int round = 0; round < 4; round++) {
        play(20);
        assert_finger_is_read();
        bench_wait(2 * US_PER_S);
    }
    assert_null(strstr(bench.events, "warning"));
}

TEST(a_damaged_line_is_a_gap_of_its_own_length)
{
    start("{\"rate_hz\": 50, \"clock\": \"counter\"}", "light", (struct sketch){50, .print = print_labelled});
    play(1);
    say("Beat!\r\nIR=12998, RED=109993\r\nIR=129985, RED\r\n");
    play(1);
    assert_int_equal(bench.samples, 100);
    assert_int_equal(bench_time_of(50) - bench_time_of(49), 60 * US_PER_MS);
    assert_int_equal(bench.gap_count, 1);
}

TEST(a_time_column_gives_the_rate_and_may_wrap)
{
    const char *const settings[] = {
        "{\"columns\": \"millis red ir\"}",
        "{\"columns\": \"t red ir\"}",
        "{\"columns\": \"stamp red ir\", \"time_column\": \"1\", \"time_unit\": \"ms\"}",
    };
    for (size_t i = 0; i < sizeof settings / sizeof settings[0]; i++) {
        start(settings[i], "light",
              (struct sketch){40, .print = print_millis, .millis = 0x1p32 - 1e3 - 4e3 * i});
        play(20);
        assert_string_equal(channels_of("light"), "red, ir");
        assert_near(device_find_stream(bench.device, "light")->rate_hz, 40, 0);
        assert_int_equal(bench.samples, 800);
        assert_near(bench_time_of(799) - bench_time_of(0), 799 * 25000, 30000);
        assert_int_equal(bench.gap_count, 0);
    }
}

TEST(a_time_column_shows_a_gap_and_a_restart)
{
    start("{\"columns\": \"millis red ir\"}", "light", (struct sketch){100, .print = print_millis});
    play(5);
    sketch.t_s += 0.1;
    bench_wait(100 * US_PER_MS);
    play(5);
    assert_int_equal(bench.gap_count, 1);
    assert_near(bench_time_of(500) - bench_time_of(499), 110 * US_PER_MS, 1000);

    sketch.t_s = 0;
    bench_wait(US_PER_S);
    play(5);
    assert_int_equal(bench.samples, 1500);
    assert_int_equal(bench.gap_count, 2);
    assert_string_equal(bench.gaps[1].cause, "board_restarted");
    assert_near(bench_time_of(1000) - bench_time_of(999), 1010 * US_PER_MS, 25 * US_PER_MS);
    assert_near(bench_time_of(1499), bench.clocks.wall_us, 25 * US_PER_MS);
}

static const char
    *logged_form; /* with M for the milliseconds, S for the seconds, R for red and X for infrared */

static void print_logged(char *line)
{
    for (const char *c = logged_form; *c; c++) {
        if (*c == 'M')
            line += sprintf(line, "%.0f", 1000 + 1000 * sketch.t_s);
        else if (*c == 'S')
            line += sprintf(line, "%06.3f", 1 + sketch.t_s);
        else if (*c == 'R' || *c == 'X')
            line += sprintf(line, "%ld", *c == 'R' ? red() : infrared());
        else
            *line++ = *c;
    }
    strcpy(line, "\r\n");
}

TEST(a_loggers_prefix_is_the_time_and_lines_of_one_value_make_a_row)
{
    const char *const cases[][2] = {
        {"I (M) max30102: red=R ir=X", "{}"},
        {"\033[0;32mI (M) max30102: red=R, ir=X\033[0m", "{}"},
        {"I (M) max30102: R,X", "{\"columns\": \"red ir\"}"},
        {"I (M) red: R\nI (M) ir: X", "{}"},
        {"I (M) left: red=R ir=X\nI (M) right: red=5 ir=6", "{\"rate_hz\": 50}"},
        {"I (M) main: red=R ir=X\nW (M) main: queue at 3 of 32", "{\"rate_hz\": 50}"},
        {"[  M][I][main.cpp:42] loop(): red=R ir=X", "{}"},
        {"[00:00:S,000] <inf> main: red=R ir=X", "{}"},
        {"[0000M] <inf> main: red=R ir=X", "{\"rate_hz\": 50}"},
        {"[M] red=R,ir=X", "{}"},
        {">red:M:R\n>ir:M:X|g", "{}"},
        {">red:R\n>ir:X", "{\"rate_hz\": 50}"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        logged_form = cases[i][0];
        start(cases[i][1], "vitals", (struct sketch){50, .print = print_logged});
        say("rst:0x1 (POWERON_RESET)\nload:0x1,len:1\nload:0x2,len:2\nload:0x3,len:3\nload:0x4,len:4\n"
            "I (29) boot: chip revision: 3\n");
        play(15);
        assert_string_equal(channels_of("light"), "red, ir");
        assert_near(device_find_stream(bench.device, "light")->rate_hz, 50, 0);
        assert_int_equal(bench.gap_count, 0);
        assert_finger_is_read();
    }
}

TEST(a_row_of_several_lines_is_lost_once_whichever_of_them_is_damaged)
{
    const struct {
        const char *text;
        int rows;
    } cases[] = {
        {">red:110000\n", 1},
        {">ir:130000\n", 1},
        {">red:11#000\n>ir:130000\n", 1},
        {">red:110000\n>ir130000\n", 1},
        {">red110000\n>ir:130000\n", 1},
        {">red:110000>ir:130000\n", 1},
        {"Beat!\n>temp:36.5\n", 0},
    };
    logged_form = ">red:R\n>ir:X";
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        start("{\"rate_hz\": 50, \"clock\": \"counter\"}", "light",
              (struct sketch){50, .print = print_logged});
        play(1);
        say(cases[i].text);
        play(1);
        assert_int_equal(bench_time_of(bench.samples - 1) - bench_time_of(0), (99 + cases[i].rows) * 20000);
        assert_true(bench.samples <= 101);
    }
}

static void print_shared_micros(char *line)
{
    sprintf(line, "t:%.0f red:%ld ir:%ld\n", 40000 * ceil(sketch.t_s / 0.04 - 1e-6), red(), infrared());
}

TEST(lines_that_share_their_time_are_spread)
{
    start(NULL, "vitals", (struct sketch){100, .burst = 4, .print = print_shared_micros});
    play(20);
    assert_finger_is_read();
    assert_int_equal(bench.gap_count, 0);
}

TEST(a_wrong_unit_of_time_is_refused)
{
    start("{\"columns\": \"micros red ir\"}", "light", (struct sketch){100, .print = print_millis});
    play(20);
    assert_string_equal(bench.device->problem.reason, "bad_time_column");
    assert_int_equal(bench.device->sample_count, 0);
}

static void print_readings(char *line)
{
    if (sketch.t_s < 10)
        sprintf(line, "Heart rate:61.50bpm / SpO2:96%%\r\nBeat!\r\n");
    else
        sprintf(line, "Heart rate:0.00bpm / SpO2:-999%%\r\n");
}

TEST(a_sketchs_own_readings_are_vitals_and_its_codes_are_null)
{
    start("{\"rate_hz\": 1}", "vitals", (struct sketch){1, .print = print_readings});
    play(9);
    assert_string_equal(channels_of("vitals"), "pulse_bpm, spo2_pct");
    assert_near(latest(PULSE), 61.5, 0);
    assert_near(latest(SPO2), 96, 0);
    play(5);
    assert_int_equal(bench.samples, 14);
    assert_true(isnan(latest(PULSE)) && isnan(latest(SPO2)));
}

static void print_wave_and_saturation(char *line)
{
    sprintf(line, "Pulse:%.0f SpO2:93\n", 512 + 200 * wave());
}

TEST(a_wave_that_is_called_a_pulse_is_a_wave_and_the_saturation_beside_it_counts)
{
    start("{\"rate_hz\": 50}", "vitals", (struct sketch){50, .print = print_wave_and_saturation});
    play(15);
    assert_string_equal(channels_of("pleth"), "pleth, spo2_pct");
    assert_near(latest(PULSE), PULSE_BPM, 1);
    assert_near(latest(SPO2), 93, 0);
}

static void print_tissue(char *line)
{
    sprintf(line, "light690nm=%d light830nm=%d\n", sketch.t_s < 15 ? 1000 : 900, 2000);
}

TEST(two_wavelengths_give_haemoglobin)
{
    start("{\"rate_hz\": 10}", "haemoglobin", (struct sketch){10, .print = print_tissue});
    play(14);
    assert_near(latest(1), 0, 1e-4);
    play(5);
    assert_true(latest(0) < 0 && latest(1) > 1); /* less red light is more deoxygenated blood */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_come_from_labels_the_settings_or_a_header),
        cmocka_unit_test(numbers_without_names_are_kept_until_a_header_names_them),
        cmocka_unit_test(settings_that_do_not_fit_the_lines_are_explained),
        cmocka_unit_test(a_board_without_numbers_is_quoted),
        cmocka_unit_test(a_wrong_rate_warns_and_never_gives_a_wrong_pulse),
        cmocka_unit_test(two_kinds_of_lines_are_named_as_the_cause_and_not_the_rate),
        cmocka_unit_test(the_saturation_stays_at_a_wrong_rate_and_the_pulse_returns_at_the_right_one),
        cmocka_unit_test(bursts_pauses_and_a_slightly_wrong_clock_are_no_wrong_rate),
        cmocka_unit_test(a_damaged_line_is_a_gap_of_its_own_length),
        cmocka_unit_test(a_time_column_gives_the_rate_and_may_wrap),
        cmocka_unit_test(a_time_column_shows_a_gap_and_a_restart),
        cmocka_unit_test(a_loggers_prefix_is_the_time_and_lines_of_one_value_make_a_row),
        cmocka_unit_test(a_row_of_several_lines_is_lost_once_whichever_of_them_is_damaged),
        cmocka_unit_test(lines_that_share_their_time_are_spread),
        cmocka_unit_test(a_wrong_unit_of_time_is_refused),
        cmocka_unit_test(a_sketchs_own_readings_are_vitals_and_its_codes_are_null),
        cmocka_unit_test(a_wave_that_is_called_a_pulse_is_a_wave_and_the_saturation_beside_it_counts),
        cmocka_unit_test(two_wavelengths_give_haemoglobin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
