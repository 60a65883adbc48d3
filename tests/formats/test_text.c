#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "columns/channel_name.h"
#include "tests/support/unit.h"

TEST(cleaning_gives_one_line_of_utf8)
{
    char out[16];
    const char *noisy = " \033[31mcuff\033[0m\r\n on\t";
    assert_true(text_clean(out, sizeof out, noisy, strlen(noisy)));
    assert_string_equal(out, "cuff on");
    assert_false(text_clean(out, sizeof out, "37 \xb0 \x80", 6));
    assert_string_equal(out, "37 ° €");
    text_clean(out, 4, "ééé", 6);
    assert_string_equal(out, "é");
}

TEST(ascii_keeps_what_can_be_spelled)
{
    char out[64];
    text_to_ascii(out, sizeof out, "Zoë Ångström-Weiß, Łódź, 37 °C, 5 µM, 李");
    assert_string_equal(out, "Zoe Angstrom-Weiss, Lodz, 37 degC, 5 uM, ?");
}

TEST(titles_become_unique_names_that_carry_their_unit)
{
    const char *const cases[][4] = {
        {"Cuff pressure (mmHg)", "mmHg", "cuff_pressure_mmhg", "mmHg"},
        {"speed_hz", "", "speed_hz", "Hz"},
        {"Speed", "Hz", "speed_hz_2", "Hz"},
        {"Température [°C]", "°C", "temperature_degc", "degC"},
        {"PI %", "", "pi_pct", "%"},
        {"690", "", "channel_690", ""},
        {"marker", "", "marker_2", ""},
    };
    static struct stream_desc desc;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct column column = column_named(cases[i][0], cases[i][1], i);
        channel_from_column(&desc, &column);
        assert_string_equal(desc.channels[i].name, cases[i][2]);
        assert_string_equal(desc.channels[i].unit, cases[i][3]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cleaning_gives_one_line_of_utf8),
        cmocka_unit_test(ascii_keeps_what_can_be_spelled),
        cmocka_unit_test(titles_become_unique_names_that_carry_their_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
