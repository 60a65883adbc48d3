#include "protocol/stream.h"
#include "tests/support/unit.h"

TEST(values_are_rounded_to_their_type)
{
    assert_near(channel_round(CHANNEL_F32, 0.1), 0.1F, 0);
    assert_near(channel_round(CHANNEL_I16, -2.6), -3, 0);
    assert_near(channel_round(CHANNEL_U32, 4294967295.0), 4294967295.0, 0);
}

TEST(a_value_that_the_type_cannot_hold_is_unknown)
{
    assert_true(isnan(channel_round(CHANNEL_U16, -1)));
    assert_true(isnan(channel_round(CHANNEL_I16, 32768)));
    assert_true(isnan(channel_round(CHANNEL_F32, INFINITY)));
}

TEST(another_unit_is_another_description)
{
    struct stream_desc a = {"pleth", 100, 1, {{"pleth", "V", CHANNEL_F32}}};
    struct stream_desc b = a;
    assert_true(stream_desc_equal(&a, &b));
    b.channels[0].unit[0] = '%';
    assert_false(stream_desc_equal(&a, &b));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_rounded_to_their_type),
        cmocka_unit_test(a_value_that_the_type_cannot_hold_is_unknown),
        cmocka_unit_test(another_unit_is_another_description),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
