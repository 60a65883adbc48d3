#include <stdio.h>

#include "protocol/text/decoder.h"
#include "tests/support/damage.h"

enum { MOST_ROWS = 400, WIDTH = 3 };

static struct text_decoder decoder;
/* Each row stands at its place in time, so a lost one leaves a hole. */
static struct heard {
    double values[MOST_ROWS][WIDTH];
    bool is_there[MOST_ROWS];
    size_t places, rows, layouts, width;
} heard;

static void on_layout(void *context, const struct log_line *example)
{
    (void)context;
    heard.layouts++;
    heard.width = example->numbers.count;
}

static void on_row(void *context, const struct text_row *row)
{
    (void)context;
    if (heard.rows > 0)
        heard.places += row->lost_before;
    assert_true(heard.places < MOST_ROWS);
    memcpy(heard.values[heard.places], row->values, sizeof heard.values[0]);
    heard.is_there[heard.places++] = true;
    heard.rows++;
}

static void on_words(void *context, const char *text, size_t size)
{
    (void)context, (void)text, (void)size;
}

static void start(bool keeps_spikes)
{
    heard = (struct heard){0};
    const struct text_listener listener = {.layout = on_layout, .row = on_row, .words = on_words};
    text_decoder_init(&decoder, listener, keeps_spikes);
}

static void say(const char *text)
{
    text_decoder_push(&decoder, (const uint8_t *)text, strlen(text));
}

static void repeat(const char *text, int times)
{
    while (times-- > 0)
        say(text);
}

static const char esp32_boot[] = "\xff\x1c\x80"
                                 "ets Jun  8 2016 00:22:57\r\n\r\n"
                                 "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
                                 "configsip: 0, SPIWP:0xee\r\n"
                                 "clk_drv:0x00,q_drv:0x00,d_drv:0x00,cs0_drv:0x00,hd_drv:0x00,wp_drv:0x00\r\n"
                                 "mode:DIO, clock div:1\r\n"
                                 "load:0x3fff0018,len:4\r\nload:0x3fff001c,len:1216\r\n"
                                 "ho 0 tail 12 room 4\r\n"
                                 "load:0x40078000,len:10944\r\nload:0x40080400,len:6388\r\n"
                                 "entry 0x400806b4\r\nInitializing...\r\n";

TEST(boot_noise_is_no_layout_and_takes_no_time)
{
    start(false);
    say(esp32_boot);
    repeat("109993,129985\r\n", 5);
    say(esp32_boot);
    repeat("109993,129985\r\n", 5);
    assert_int_equal(heard.layouts, 1);
    assert_int_equal(heard.rows, 10);
    assert_int_equal(heard.places, 10);
}

TEST(a_first_line_counts_only_if_a_label_shows_that_it_is_whole)
{
    const char *const lines[] = {"112,130\n", "ir=112 red=130\n"};
    for (size_t labelled = 0; labelled < 2; labelled++) {
        for (size_t cut = 0; lines[labelled][cut]; cut++) {
            start(false);
            say(lines[labelled] + cut);
            repeat(lines[labelled], 6);
            assert_int_equal(heard.rows, labelled && cut == 0 ? 7 : 6);
            assert_near(heard.values[0][0], 112, 0);
        }
    }
}

TEST(debugging_takes_no_time_and_a_damaged_row_does)
{
    const struct {
        const char *row, *between;
        size_t lost;
    } cases[] = {
        {"109993,129985\n", "Beat!\n", 0},
        {"109993,129985\n", "Temp=36.5\n", 0},
        {"109993,129985\n", "FIFO has 12 samples\n", 0},
        {"109993,129985\n", "109993\n", 1},
        {"109993,129985\n", "109993,129985,7\n", 1},
        {"109993,129985\n",
         "109993,12\xb9"
         "985\n",
         1},
        {"109993,129985\n", "109993,129985109993,129985\n", 2},
        {"IR=129985, RED=109993\n", "BPM=72\n", 0},
        {"IR=129985, RED=109993\n", "IR=129985, RD=109993\n", 1},
        {"IR=129985, RED=109993\n", "IR=1299\n", 1},
        {"ir:129985 red:109993 \n", "ir:129985 red:109993 ir:129985 red:109993\n", 2},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        start(false);
        say("\n");
        for (int round = 0; round < 3; round++) {
            repeat(cases[i].row, 2);
            say(cases[i].between);
        }
        say(cases[i].row);
        assert_int_equal(heard.layouts, 1);
        assert_int_equal(heard.rows, 7);
        assert_int_equal(heard.places, 7 + 3 * cases[i].lost);
    }
}

TEST(a_line_that_is_too_long_is_passed_over_whole)
{
    start(false);
    repeat("\n1,2", 5);
    say("\n");
    repeat(" ", TEXT_LINE_MAX - 1);
    say("1,2\n1,2\n");
    assert_int_equal(heard.rows, 6);
    assert_int_equal(decoder.lines_skipped, 1);
}

TEST(no_value_is_nan_and_the_rest_of_its_row_stays)
{
    const char *const lines[] = {"ir=500 hr=nan\n", "ir=500 hr=ovf\n", "ir=500 hr=-999\n",
                                 "ir=500 hr=0\n",   "ir=500 hr=7x\n",  "ir=500 hr=N/A\n"};
    for (size_t i = 0; i < sizeof lines / sizeof lines[0]; i++) {
        start(false);
        repeat("ir=500 hr=72\n", 5);
        say(lines[i]);
        say("ir=500 hr=72\n");
        assert_int_equal(heard.rows, 7);
        assert_near(heard.values[5][0], 500, 0);
        assert_true(isnan(heard.values[5][1]));
    }
}

TEST(a_signal_may_pass_through_the_code_for_no_value)
{
    start(false);
    say("\n-949\n-959\n-969\n-979\n-989\n-999\n-1009\n");
    assert_near(heard.values[5][0], -999, 0);
}

TEST(further_labelled_values_are_left_out_until_they_stay)
{
    start(false);
    repeat("red=100, ir=200\n", 5);
    say("red=100, ir=200, HR=75\nred=100, ir=200\n");
    assert_int_equal(heard.width, 2);
    repeat("red=100, ir=200, HR=75\n", 20);
    assert_int_equal(heard.layouts, 2);
    assert_int_equal(heard.width, 3);
    assert_int_equal(heard.rows, 27);
}

TEST(another_sketch_brings_another_layout)
{
    start(false);
    repeat("\n1,2", 5);
    repeat("\nreg=7", 7);
    say("\n1,2\n");
    assert_int_equal(heard.layouts, 1);
    repeat("4,5,6\n", 8);
    assert_int_equal(heard.width, 3);
    assert_int_equal(heard.rows, 14);
}

TEST(real_leaps_pass)
{
    const char *const signals[] = {
        "130000\n130010\n130020\n130010\n800\n810\n805\n790\n", /* the finger is taken out */
        "0\n0\n0\n0\n1000\n0\n0\n0\n",                          /* a marker */
        "1\n1\n1\n1\n0\n1\n1\n1\n",                             /* a flag */
        "99\n99\n99\n99\n100\n99\n99\n99\n",
        "4294967265\n4294967275\n4294967285\n4294967295\n9\n19\n29\n39\n",
        "-25\n-15\n-6\n2\n11\n3\n-8\n-19\n",
    };
    for (size_t i = 0; i < sizeof signals / sizeof signals[0]; i++) {
        start(false);
        say("\n");
        say(signals[i]);
        assert_int_equal(heard.rows, 8);
        assert_false(isnan(heard.values[4][0]));
    }
}

TEST(spikes_pass_when_they_are_frequent_or_wanted)
{
    start(false);
    repeat("\n100", 10);
    repeat("\n1000\n100", 100);
    assert_in_range(heard.rows, 195, 209);

    start(true);
    say("\n100\n100\n100\n100\n1000\n100\n");
    assert_int_equal(heard.rows, 6);
}

/* Light that crosses a power of ten, a negative signal with decimals, and a steady reading. */
static void true_row(size_t index, double values[WIDTH])
{
    double wave = sin(0.07 * (double)index);
    values[0] = round(100000 + 900 * wave);
    values[1] = round(-51200 + 3000 * wave) / 100;
    values[2] = 97;
}

static int print_row(char *text, size_t index, uint64_t style)
{
    double values[WIDTH];
    true_row(index, values);
    if (style == 0)
        return sprintf(text, "%.0f,%.2f,%.0f\r\n", values[0], values[1], values[2]);
    if (style == 1)
        return sprintf(text, "%.0f\t%.2f\t%.0f\n", values[0], values[1], values[2]);
    return sprintf(text, "IR=%.0f, v=%.2f, SpO2=%.0f%%\n", values[0], values[1], values[2]);
}

TEST(a_lost_byte_never_makes_a_wrong_sample_or_shifts_the_time)
{
    enum { ROWS = 120, FIRST_DAMAGED = 35 };

    for (uint64_t seed = 0, round = 0; round < 900; round++) {
        struct wire wire = {.bytes = "\n", .size = 1};
        size_t damaged = FIRST_DAMAGED + random_below(&seed, ROWS - FIRST_DAMAGED - 5);
        for (size_t i = 0; i < ROWS; i++) {
            char text[64];
            size_t size = (size_t)print_row(text, i, round % 3);
            memcpy(wire_extend(&wire, size), text, size);
            if (i == damaged)
                wire_lose(&wire, wire.size - 1 - random_below(&seed, size), 1);
        }

        start(false);
        for (size_t at = 0, size; at < wire.size; at += size) {
            size = 1 + random_below(&seed, wire.size - at);
            text_decoder_push(&decoder, wire.bytes + at, size);
        }

        assert_int_equal(heard.places, ROWS);
        assert_in_range(heard.rows, ROWS - 2, ROWS);
        for (size_t i = 0; i < ROWS; i++) {
            double values[WIDTH];
            true_row(i, values);
            for (size_t j = 0; j < WIDTH && heard.is_there[i]; j++)
                assert_true(heard.values[i][j] == values[j] || (i == damaged && isnan(heard.values[i][j])));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(boot_noise_is_no_layout_and_takes_no_time),
        cmocka_unit_test(a_first_line_counts_only_if_a_label_shows_that_it_is_whole),
        cmocka_unit_test(debugging_takes_no_time_and_a_damaged_row_does),
        cmocka_unit_test(a_line_that_is_too_long_is_passed_over_whole),
        cmocka_unit_test(no_value_is_nan_and_the_rest_of_its_row_stays),
        cmocka_unit_test(a_signal_may_pass_through_the_code_for_no_value),
        cmocka_unit_test(further_labelled_values_are_left_out_until_they_stay),
        cmocka_unit_test(another_sketch_brings_another_layout),
        cmocka_unit_test(real_leaps_pass),
        cmocka_unit_test(spikes_pass_when_they_are_frequent_or_wanted),
        cmocka_unit_test(a_lost_byte_never_makes_a_wrong_sample_or_shifts_the_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
