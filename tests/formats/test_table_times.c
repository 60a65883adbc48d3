#include <stdlib.h>

#include "base/memory.h"
#include "tests/formats/reading.h"

static char text[1 << 22];

TEST(clocks_and_dates_cross_midnight)
{
    const struct {
        const char *name, *times[3];
        enum start_kind start;
    } cases[] = {
        {"Time", {" 23:59:58", " 23:59:59", " 00:00:00"}, START_TIME_OF_DAY},
        {"Time", {"11:59:58 PM", "11:59:59 PM", "12:00:00 AM"}, START_TIME_OF_DAY},
        {"Time", {"12:59:58", "12:59:59", "1:00:00"}, START_TIME_OF_DAY},
        {"Time", {"59:58.0", "59:59.0", "00:00.0"}, START_TIME_OF_DAY},
        {"When",
         {"2024-02-01T23:59:58Z", "2024-02-02T00:59:59+01:00", "2024-02-01T19:00:00-0500"},
         START_UTC},
        {"Time", {"01.02.2024 23:59:58", "01.02.2024 23:59:59", "02.02.2024 00:00:00"}, START_LOCAL},
        {"Time", {"2/1/24 23:59:58", "2/1/24 23:59:59", "2/2/24 0:00:00"}, START_LOCAL},
        {"Date,Time", {"1 Feb 2024,23:59:58", "1 Feb 2024,23:59:59", "2 Feb 2024,00:00:00"}, START_LOCAL},
        {"Date,Time", {"20240201,23:59:58", "20240201,23:59:59", "20240202,00:00:00"}, START_LOCAL},
        {"Time", {"45323.9999768519", "45323.9999884259", "45324"}, START_LOCAL},
        {"timestamp", {"1706831998", "1706831999", "1706832000"}, START_UTC},
        {"timestamp", {"1706831998000", "1706831999000", "1706832000000"}, START_UTC},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        sprintf(text, "%s,x\n%s,7\n%s,8\n%s,9\n", cases[i].name, cases[i].times[0], cases[i].times[1],
                cases[i].times[2]);
        read_text(text, "x", NULL);
        bool is_dated = cases[i].start != START_TIME_OF_DAY;
        if (got.count != 3 || got.t[1] != 1 || got.t[2] != 2 || got.table.start.kind != cases[i].start ||
            (is_dated && got.table.start.us != 1706831998000000))
            fail_msg("%g s from %lld for\n%s", got.t[2], (long long)got.table.start.us, text);
    }
}

TEST(an_open_question_of_time_is_asked)
{
    assert_refused("time,x\n0,1\n8,2\n16,3\n", "x", "line 2", "--time-unit");
    assert_refused("time,x\n10:01,1\n10:02,2\n", "x", "line 2", "--time-unit");
    assert_refused("time_s,x\n0,1\n1,2\n2,3\n1.5,4\n4,5\n", "x", "line 5", "--rate");
    assert_refused("time,x\n10:00:00,1\n10:00:00,2\n", "x", "line 2", "--rate");
    read_text("time,pleth\n0,1\n8,2\n16,3\n", "pleth", NULL);
    assert_near(got.table.rate_hz, 125, 1e-9);
    read_text("time,spo2\n0,91\n4,92\n8,93\n", "spo2", NULL);
    assert_near(got.table.rate_hz, 0.25, 1e-9);

    const char *dated = "time,x\n01/02/2024 10:00:00,1\n01/02/2024 10:00:01,2\n";
    read_text(dated, "x", NULL);
    assert_int_equal(got.table.start.kind, START_AMBIGUOUS);
    read_text(dated, "x", FLAGS("date-order", "mdy"));
    assert_int_equal(got.table.start.us, 1704189600000000);
}

struct rounding {
    const char *format;
    double rate_hz, start_s, tolerance_s;
    bool cuts; /* as a clock does, where printf rounds */
};

/* The rows from `lost_from` up to `lost_to` are left out. Each row's value is its true time. */
static void write_rounded(const struct rounding *rounding, int rows, int lost_from, int lost_to)
{
    char *end = stpcpy(text, "time_s,x\n");
    for (int i = 0; i < rows; i = i + 1 == lost_from ? lost_to : i + 1) {
        double t = rounding->start_s + i / rounding->rate_hz;
        end += strfromd(end, 32, rounding->format, rounding->cuts ? floor(t) : t);
        end += sprintf(end, ",%.6f\n", i / rounding->rate_hz);
    }
}

static const struct rounding roundings[] = {
    {"%.5g", 125, 0, 1e-6},          {"%.5g", 125, 990, 1e-6},     {"%.2f", 125, 7.004, 1e-6},
    {"%.3f", 128, 0, 1e-6},          {"%.2f", 60, 0, 1e-6},        {"%.6g", 256, 90, 1e-3},
    {"%.0f", 100, 0.37, 1e-6, true}, {"%.0f", 3, 5.5, 1e-6, true}, {"%.1f", 97.65625, 0, 0.2},
    {"%.0f", 25.03, 0, 1.1, true},   {"%.6f", 97.65625, 0, 1e-6},
};

TEST(rounded_times_become_an_even_rate)
{
    for (const struct rounding *r = roundings; r < roundings + COUNT_OF(roundings); r++) {
        write_rounded(r, 20000, 0, 0);
        read_text(text, "x", NULL);
        assert_true(got.table.even && got.gaps == 0 && got.count == 20000);
        assert_near(got.table.rate_hz, r->rate_hz, r->rate_hz / 200);
        for (size_t i = 1; i < got.count; i++) {
            if (fabs(got.t[i] - got.values[i]) > r->tolerance_s ||
                fabs((got.t[i] - got.t[i - 1]) * r->rate_hz - 1) > 0.3)
                fail_msg("%s at %g Hz: %.6f for %.6f", r->format, r->rate_hz, got.t[i], got.values[i]);
        }
    }
}

TEST(a_gap_among_rounded_times_stays_a_gap)
{
    for (const struct rounding *r = roundings; r < roundings + COUNT_OF(roundings); r++) {
        write_rounded(r, 20000, 15000, 15000 + (int)(5 * r->rate_hz));
        read_text(text, "x", NULL);
        assert_int_equal(got.gaps, 1);
        assert_near(got.t[got.count - 1], got.values[got.count - 1], r->cuts ? 1.1 : 0.2);
    }
}

TEST(cutting_a_file_short_changes_no_earlier_time)
{
    static double whole[MOST_ROWS];
    uint64_t seed = 3;
    for (const struct rounding *r = roundings; r < roundings + COUNT_OF(roundings); r++) {
        write_rounded(r, 16000, 0, 0);
        read_text(text, "x", NULL);
        memcpy(whole, got.t, sizeof whole);
        double rate_hz = got.table.rate_hz;
        for (int cut = 0; cut < 3; cut++) {
            write_rounded(r, cut ? 12490 + (int)random_below(&seed, 20) : 64 + (int)(11 * r->rate_hz), 0, 0);
            read_text(text, "x", NULL);
            assert_memory_equal(got.t, whole, got.count * sizeof *whole);
            assert_true(got.table.rate_hz == rate_hz);
        }
    }
}

TEST(uneven_times_stay_as_written)
{
    read_text("time_s,x\n0,1\n0.81,1\n1.2,1\n3.05,1\n3.9,1\n", "x", NULL);
    assert_false(got.table.even);
    assert_near(got.t[3], 3.05, 1e-9);

    char *end = stpcpy(text, "time_s,x\n"); /* a logger that once stamps a second twice and skips the next */
    for (int i = 0; i < 100; i++)
        end += sprintf(end, "%d,1\n", i == 80 ? 79 : i);
    read_text(text, "x", NULL);
    assert_true(got.count == 100 && got.t[81] == 81 && got.t[99] == 99);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(clocks_and_dates_cross_midnight),
        cmocka_unit_test(an_open_question_of_time_is_asked),
        cmocka_unit_test(rounded_times_become_an_even_rate),
        cmocka_unit_test(a_gap_among_rounded_times_stays_a_gap),
        cmocka_unit_test(cutting_a_file_short_changes_no_earlier_time),
        cmocka_unit_test(uneven_times_stay_as_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
