/* The ways in which people save a table. Its times are in test_table_times.c. */
#include <iconv.h>
#include <stdlib.h>

#include "base/memory.h"
#include "tests/formats/reading.h"

static void assert_is_the_sample(const char *form)
{
    const double values[] = {12.5, -3, 1234.25};
    bool same = got.status == 0 && got.count == 3;
    for (size_t i = 0; same && i < 3; i++)
        same = got.t[i] == 0.5 * (double)i && got.values[i] == values[i];
    if (!same)
        fail_msg("%zu rows, starting with %g, for %s\n%s", got.count, got.values[0], form,
                 got.table.problem.message);
}

TEST(every_ordinary_form_reads_the_same)
{
    const char *const forms[] = {
        "time,flow\n0,12.5\n0.5,-3\n1,1234.25\n",
        "\xef\xbb\xbfTIME,FLOW\r\n0,12.5\r\n0.5,-3\r\n1,1234.25",
        "time,flow\r0,12.5\r0.5,-3\r1,1234.25\r\x1a",
        "Zeit;Flow\n0;12,5\n0,5;-3\n1;1.234,25\n;\n;\n",
        "time\tflow\t\n0\t12,5\t\n0,5\t-3\t\n1\t1\u00a0234,25\t\n",
        "Time (s) Flow [PU]\n0 12.5\n0.5 -3\n1 1234.25\n",
        "sep=;\ntime;flow\n0;12.5\n0.5;-3\n1;1234.25\n",
        "\"time\",\"flow\"\n\"0\",\"12,5\"\n\"0,5\",\"-3\"\n\"1\",\"1234,25\"\n",
        "time , flow \n 0 , 12.5\n\n   \n0.5, (3)\n1, \"1,234.25\"\n\n\n",
        "# time flow\n  0.0   1.25e1\n  0.5  -3.00E+0\n  1.0   1234.25\n",
        "time|flow\n0|12.5\n0.5|3-\n1|1234.25\n",
        "Study 7\n2024-01-31\nRate,2\nDate,2024-01-31\n\ntime,flow\n0,12.5\n0.5,-3\n1,1234.25\nEnd of data\n",
        "Left arm,\ntime,flow\nms,PU\n0,12.5\n500,\u22123\n1000,1234.25\nTotal,1243.75\n",
        "Flow (PU),Note,Time [ms]\n12.5,\"a, \"\"b\"\"\nc\",0\n-3,,500\n1234.25,caf\xe9,1000\n",
        "time,flow\n0 s,12.5 PU\n0.5 s,-3 PU\n1 s,1234.25 PU\n",
        "time,flow\n0,12.5\ntime,flow\n0.5,-3\n# paused\n1,1234.25\n1.5",
        "```csv\nt,flow_pu\n0,\xef\xbc\x91\xef\xbc\x92.5\n0.5,-3\n1,1234.25\n```\n",
        "'Elapsed time','flow'\n'hh:mm:ss.mmm','PU'\n'0:00.000',12.5\n'0:00.500',-3\n'0:01.000',1234.25\n",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        read_bytes(forms[i], strlen(forms[i]), "flow", NULL);
        assert_is_the_sample(forms[i]);
    }
}

static void read_encoded(const char *text, const char *encoding, const char *column, const char *const *flags)
{
    static char encoded[1 << 22];
    char *input = (char *)text, *output = encoded;
    size_t left = strlen(text), room = sizeof encoded;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, &input, &left, &output, &room), 0);
    iconv_close(converter);
    read_bytes(encoded, sizeof encoded - room, column, flags);
}

TEST(encodings_are_found_or_named)
{
    const char *const encodings[] = {"UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32", "CP1252"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        read_encoded("time\tDébit\r\n0\t12.5\r\n0.5\t-3\r\n1\t1234.25\r\n", encodings[i], "DÉBIT", NULL);
        assert_is_the_sample(encodings[i]);
    }
    assert_non_null(strstr(got.table.notes.texts[0], "--encoding"));
    read_encoded("time;Поток\n0;12,5\n0,5;-3\n1;1234,25\n", "CP1251", "Поток", FLAGS("encoding", "cp1251"));
    assert_is_the_sample("CP1251");
}

TEST(a_table_longer_than_the_buffer_loses_no_row)
{
    static char text[1 << 21];
    char *end = stpcpy(text, "time_ms,flow,remark\r\n");
    for (int i = 0; i < 70000; i++)
        end += sprintf(end, "%d,%d,\"é\r\n%.*s\"\r\n", i, i, i % 7, "xxxxxx");
    for (int is_wide = 0; is_wide < 2; is_wide++) {
        read_encoded(text, is_wide ? "UTF-16" : "UTF-8", "flow", NULL);
        assert_int_equal(got.count, 70000);
        for (size_t i = 0; i < got.count; i++)
            assert_true(got.values[i] == (double)i);
    }
}

TEST(tables_without_names_or_times_take_numbers_and_a_rate)
{
    read_text("0,12.5\n0.5,-3\n1,1234.25\n", "2", NULL);
    assert_is_the_sample("no names");
    read_text("flow\n12,5\n-3\n1234,25\n", "flow", FLAGS("rate", "2"));
    assert_is_the_sample("one column with decimal commas");
    read_text("12.5\n-3\n1234.25\n", "1", FLAGS("rate", "2"));
    assert_is_the_sample("bare numbers");
    read_text("a,b\n1,2\n,\n5,6\n,\n", "b", FLAGS("rate", "1"));
    assert_true(got.count == 3 && isnan(got.values[1]) && got.values[2] == 6);
    assert_near(got.t[2], 2, 0);
}

TEST(what_is_no_value_is_nan)
{
    const char *text =
        "time_s,SpO2,pleth\n0,--,0\n1,,1\n2,NaN,2\n3,n/a,3\n4,null,4\n5,#DIV/0!,5\n6,-inf,6\n7,97,7\n";
    read_text(text, "spo2", NULL);
    for (size_t i = 0; i < 7; i++)
        assert_true(isnan(got.values[i]));
    assert_near(got.values[7], 97, 0);
    read_text(text, "pleth", NULL);
    assert_near(got.values[0], 0, 0);
}

TEST(doubt_names_the_line_and_the_option)
{
    assert_refused("time;flow\n0;1.234\n1;2.500\n", "flow", "line 2", "--decimal");
    assert_refused("time,flow\n0,1\n1,about 2\n2,3\n", "flow", "line 3", "--bad-cells");
    assert_refused("time,flow\n0,1 V\n1,2 Hz\n", "flow", "line 3", "unit");
    assert_refused("time,flow\n0,1\n1,2\nsoon,3\n3,4\n", "flow", "line 4", "--bad-cells");
    assert_refused("time,flow\n0,1\n1,2\n2,3,5\n3,4\n", "flow", "line 4", "--separator");
    assert_refused("time,flow\n0,1\n1,2\n2,\"3\n3,4\n", "flow", "line 4", "quote");
    assert_refused("time,flow\n0,1,5\n0,5,2,5\n1,5,3,5\n", "flow", "line 2", "decimal commas");
    assert_refused("time blood flow\n0 1\n1 2\n", "flow", "line 1", "quote");
    assert_refused("a,flow\n5,1\n3,2\n", "flow", "line 1", "--rate");
    assert_refused("time,flow,flow\n0,1,2\n1,2,3\n", "flow", "columns 2 and 3", "number");
    assert_refused("time,flow\n0,1\n1,2\n", "pleth", "'pleth'", "time, flow");
    assert_refused("time,flow\n", "flow", "no rows", "");
    assert_refused("", "flow", "empty", "");
    assert_refused("PK\3\4", "flow", "workbook", "CSV");
}

TEST(each_option_settles_its_doubt)
{
    read_text("time;flow\n0;1.234\n1;2.500\n", "flow", FLAGS("decimal", "comma"));
    assert_near(got.values[0], 1234, 0);
    read_text("time_s,flow\n0,1\n1,about 2\nsoon,3\n3,4\n", "flow", FLAGS("bad-cells", "empty"));
    assert_true(got.count == 3 && isnan(got.values[1]) && got.table.notes.count == 2);
    read_text("690,830\n1,2\n3,4\n", "830", FLAGS("header-line", "1", "rate", "1"));
    assert_true(got.count == 2 && got.values[0] == 2);
    read_text("a,when\n5,0\n3,20\n", "a", FLAGS("time-column", "when", "time-unit", "ms"));
    assert_near(got.t[1], 0.02, 1e-9);
    assert_non_null(table_option_set(&(struct table_options){0}, "rate", "fast"));
}

TEST(labchart_blocks_start_at_their_true_times)
{
    read_text("Interval=\t0,5 s\r\nExcelDateTime=\t4,53225e+004\t31.01.2024 12:00:00\r\n"
              "ChannelTitle=\tECG\tFinger\r\nRange=\t2,000 mV\t5,000 V\r\nUnitName=\t*\tpu\r\n"
              "0\t1\t10,5\r\n0,5\t2\t11\t#* cuff on \r\n"
              "Interval=\t250 ms\r\nExcelDateTime=\t4,5322500115740741e+004\t31.01.2024 12:00:10\r\n"
              "ChannelTitle=\tECG\tFinger\r\n0\t3\t12\r\n0,25\t4\tNaN\r\n",
              "finger", NULL);
    assert_true(got.count == 4 && got.gaps == 1 && got.values[0] == 10.5 && isnan(got.values[3]));
    assert_near(got.t[2], 10, 2e-6);
    assert_near(got.t[3], 10.25, 2e-6);
    assert_string_equal(got.last_marker, "cuff on");
    assert_true(got.table.start.kind == START_LOCAL && got.table.start.us == 1706702400000000);

    read_text("Interval=\t0.5 s\nChannelTitle=\tflow\n12.5\n-3\n1234.25\n", "flow", NULL);
    assert_is_the_sample("LabChart without times");
    assert_refused("Interval=\t1 s\nChannelTitle=\ta\n0\t1\nInterval=\t1 s\nChannelTitle=\tb\n0\t1\n", "a",
                   "line 4", "separate files");
}

TEST(a_spoilt_first_number_is_not_a_lone_columns_name)
{
    const char *const spoilt[][2] = {{"12.5x\n13\n14\n15\n", "line 1"},
                                     {"O.75\n13\n14\n15\n", "line 1"},
                                     {"\xff"
                                      "512\n13\n14\n15\n",
                                      "line 1"},
                                     {"flow\n1.2.5\n13\n14\n15\n", "line 2"}};
    for (size_t i = 0; i < COUNT_OF(spoilt); i++) {
        read_bytes(spoilt[i][0], strlen(spoilt[i][0]), "1", FLAGS("rate", "10"));
        assert_true(got.status < 0);
        assert_non_null(strstr(got.table.problem.message, spoilt[i][1]));
        assert_non_null(strstr(got.table.problem.message, "--bad-cells"));
    }
    read_text("A0\n13\n14\n15\n", "A0", FLAGS("rate", "10"));
    read_text("S001\n13\n14\n15\n", "S001", FLAGS("rate", "10"));
    read_text("12.5x\n13\n14\n15\n", "12.5x", FLAGS("rate", "10", "header-line", "1"));
    assert_int_equal(got.count, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_ordinary_form_reads_the_same),
        cmocka_unit_test(encodings_are_found_or_named),
        cmocka_unit_test(a_table_longer_than_the_buffer_loses_no_row),
        cmocka_unit_test(tables_without_names_or_times_take_numbers_and_a_rate),
        cmocka_unit_test(what_is_no_value_is_nan),
        cmocka_unit_test(doubt_names_the_line_and_the_option),
        cmocka_unit_test(each_option_settles_its_doubt),
        cmocka_unit_test(labchart_blocks_start_at_their_true_times),
        cmocka_unit_test(a_spoilt_first_number_is_not_a_lone_columns_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
