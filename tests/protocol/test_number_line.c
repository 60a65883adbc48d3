#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "protocol/number_line.h"
#include "tests/support/unit.h"

#define SPAN(span) (int)(span).size, (span).size ? (span).text : ""

/* Writes what was read as "@stamp label=value<unit> #remark". */
static const char *summary(const struct number_line *line)
{
    static char text[1024];
    char *at = text;
    if (line->stamp.size)
        at += sprintf(at, " @%.*s", SPAN(line->stamp));
    for (size_t i = 0; i < line->count; i++) {
        const struct line_value *value = &line->values[i];
        at += sprintf(at, " %.*s=", SPAN(value->label));
        if (value->kind == LINE_VALUE_NUMBER)
            at += sprintf(at, "%.10g", value->number);
        else if (value->kind == LINE_VALUE_WORD)
            at += sprintf(at, "'%.*s'", SPAN(value->text));
        if (value->unit.size)
            at += sprintf(at, "<%.*s>", SPAN(value->unit));
    }
    if (line->remark.size)
        sprintf(at, " #%.*s", SPAN(line->remark));
    return text + 1;
}

static const char *values_of(const char *text)
{
    struct number_line line;
    return number_line_read(text, strlen(text), &line) ? summary(&line) : "refused";
}

static const char *names_of(const char *text)
{
    struct number_line line;
    return number_line_read_names(text, strlen(text), &line) ? summary(&line) : "refused";
}

TEST(bare_numbers_are_read_with_any_separator)
{
    const char *const lines[] = {"109993,129985\r\n", "109993\t129985",   "  109993   129985 ",
                                 "109993, 129985,",   "109993;129985",    "109993 | 129985",
                                 "(109993, 129985)",  "[109993, 129985]", "109993,\t129985"};
    for (size_t i = 0; i < sizeof lines / sizeof lines[0]; i++)
        assert_string_equal(values_of(lines[i]), "=109993 =129985");
    assert_string_equal(values_of("-1.5 +2 .25 3e2 1.5E-3"), "=-1.5 =2 =0.25 =300 =0.0015");
}

TEST(labels_units_and_remarks_are_kept)
{
    assert_string_equal(values_of("IR=129985, RED=109993"), "IR=129985 RED=109993");
    assert_string_equal(values_of("red:1 ir:2"), "red=1 ir=2");
    assert_string_equal(values_of("Red: 1\tIR = 2"), "Red=1 IR=2");
    assert_string_equal(values_of(" R[1] IR[2] G[0]"), "R=1 IR=2 G=0");
    assert_string_equal(values_of("{\"red\": 1, \"ir\": null}"), "red=1 ir=");
    assert_string_equal(values_of(">ir:2"), "ir=2");
    assert_string_equal(values_of("1500,ir=2"), "=1500 ir=2");
    assert_string_equal(values_of("IR=812, BPM=0.00, Avg BPM=0 No finger?"),
                        "IR=812 BPM=0 Avg BPM=0 #No finger?");
    assert_string_equal(values_of("Heart rate:72.50bpm / SpO2:97%"), "Heart rate=72.5<bpm> SpO2=97<%>");
    assert_string_equal(values_of("HR: 61 bpm SpO2: 97 %"), "HR=61<bpm> SpO2=97<%>");
    assert_string_equal(values_of("IR=5 BPM = 61"), "IR=5 BPM=61");
    assert_string_equal(values_of("ir=5 state=OK id=0x57"), "ir=5 state='OK' id='0x57'");
}

TEST(what_stands_for_no_value_keeps_its_place)
{
    assert_string_equal(values_of("1,nan,-inf,ovf,None,,7"), "=1 = = = = = =7");
    assert_string_equal(values_of("SPCO=--.-% DESAT=-- PIDELTA=+-- nanos=1e999"),
                        "SPCO=<%> DESAT= PIDELTA= nanos=");
}

TEST(a_time_stamp_is_no_value)
{
    assert_string_equal(values_of("10:15:30.033 -> 1,2"), "@10:15:30.033 =1 =2");
    assert_string_equal(values_of("10:15:30.033 > -1"), "@10:15:30.033 =-1");
    assert_string_equal(values_of("10:15:30 -1"), "@10:15:30 =-1");
    assert_string_equal(values_of("[2025-03-14 10:15:30.5] ir:2"), "@2025-03-14 10:15:30.5 ir=2");
    assert_string_equal(values_of("03/14/25 11:58:00 PM SPO2=096% BPM=061"),
                        "@03/14/25 11:58:00 PM SPO2=96<%> BPM=61");
}

TEST(other_text_is_refused)
{
    const char *const lines[] = {
        "",
        "\r\n",
        "Initializing...",
        "ets Jun  8 2016 00:22:57",
        "entry 0x400805e4",
        "mode:DIO",
        "3 sensors",
        ",129985",
        "=129985, RED=109993",
        "IR=129985, RED=",
        "IR=12RED=3",
        "IR=12, RED34",
        "1.2.3",
        "12\x01,34",
        "1,5;2,5",
        "-",
        "(1, 2",
        "1-2",
        "10:15:30.033 -> ",
        "-----Start-----",
    };
    for (size_t i = 0; i < sizeof lines / sizeof lines[0]; i++)
        assert_string_equal(values_of(lines[i]), "refused");
}

TEST(a_line_holds_a_limited_count_of_values)
{
    char text[2 * NUMBER_LINE_MAX_VALUES + 2];
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = i % 2 ? ',' : '7';

    struct number_line line;
    assert_true(number_line_read(text, sizeof text - 2, &line));
    assert_int_equal(line.count, NUMBER_LINE_MAX_VALUES);
    assert_false(number_line_read(text, sizeof text, &line));
}

TEST(a_header_gives_names)
{
    assert_string_equal(names_of("time (ms), red, ir\r\n"), "time (ms)= red= ir=");
    assert_string_equal(names_of("# Time[s] Red IR"), "Time[s]= Red= IR=");
    assert_string_equal(names_of("red:,ir:"), "red= ir=");
    assert_string_equal(names_of("10:15:30.033 -> \"red\"\t\"ir\""), "@10:15:30.033 red= ir=");
    assert_string_equal(names_of("red,12"), "refused");
    assert_string_equal(names_of("Ready!"), "refused");
}

TEST(numbers_are_those_of_the_c_library)
{
    for (uint64_t seed = 0, round = 0; round < 20000; round++) {
        char text[64];
        int size = sprintf(text, "%.*f", (int)random_below(&seed, 7), random_between(&seed, -1e8, 1e8));

        struct number_line line;
        assert_true(number_line_read(text, (size_t)size, &line));
        assert_true(line.values[0].number == strtod(text, NULL));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bare_numbers_are_read_with_any_separator),
        cmocka_unit_test(labels_units_and_remarks_are_kept),
        cmocka_unit_test(what_stands_for_no_value_keeps_its_place),
        cmocka_unit_test(a_time_stamp_is_no_value),
        cmocka_unit_test(other_text_is_refused),
        cmocka_unit_test(a_line_holds_a_limited_count_of_values),
        cmocka_unit_test(a_header_gives_names),
        cmocka_unit_test(numbers_are_those_of_the_c_library),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
