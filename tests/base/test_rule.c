#include "base/rule.h"
#include "tests/support/unit.h"

/* The sentence that refuses the value, or "" for one that is allowed. */
static const char *verdict(struct rule rule, const char *json)
{
    static struct problem problem;
    problem = (struct problem){0};
    cJSON *value = cJSON_Parse(json);
    assert_non_null(value);
    bool is_allowed = rule_check(&rule, "x", value, &problem);
    assert_int_equal(rule_allows(&rule, value), is_allowed);
    cJSON_Delete(value);
    if (!is_allowed) {
        assert_string_equal(problem.reason, "invalid_params");
        assert_string_equal(problem.key, "x");
    }
    return problem.message;
}

TEST(a_value_has_its_type)
{
    const struct rule whole = {.type = VALUE_INTEGER};
    assert_string_equal(verdict(whole, "-9007199254740992"), "");
    assert_string_equal(verdict(whole, "1e16"), "\"x\" must be a whole number.");
    assert_string_equal(verdict(whole, "1.5"), "\"x\" must be a whole number.");
    assert_string_equal(verdict(whole, "\"1\""), "\"x\" must be a whole number.");
    assert_string_equal(verdict((struct rule){.type = VALUE_NUMBER}, "1e999"), "\"x\" must be a number.");
    assert_string_equal(verdict((struct rule){.type = VALUE_BOOLEAN}, "0"), "\"x\" must be true or false.");
    assert_string_equal(verdict((struct rule){.type = VALUE_STRINGS}, "[\"a\", 1]"),
                        "\"x\" must be a list of strings.");
    assert_string_equal(verdict((struct rule){.type = VALUE_ANY}, "null"), "");
    assert_false(rule_allows(&whole, NULL));
}

TEST(bounds_are_inclusive_and_count_characters_or_items)
{
    assert_string_equal(verdict(rule_between(VALUE_NUMBER, 0, 0), "0"), "");
    assert_string_equal(verdict(rule_between(VALUE_NUMBER, 0, 0), "1"), "\"x\" must be from 0 to 0.");
    assert_string_equal(verdict(rule_between(VALUE_NUMBER, 1, INFINITY), "0.5"), "\"x\" must be at least 1.");
    assert_string_equal(verdict(rule_between(VALUE_STRING, 1, 2), "\"äö\""), "");
    assert_string_equal(verdict(rule_between(VALUE_STRING, 1, 2), "\"abc\""),
                        "\"x\" must have from 1 to 2 character(s).");
    assert_string_equal(verdict(rule_between(VALUE_ARRAY, 1, 2), "[]"),
                        "\"x\" must have from 1 to 2 item(s).");
}

TEST(a_string_and_each_of_a_list_is_one_of_the_choices)
{
    const struct rule one = {.type = VALUE_STRING, .choices = CHOICES("left", "right")};
    const struct rule several = {.type = VALUE_STRINGS, .choices = one.choices};
    assert_string_equal(verdict(one, "\"right\""), "");
    assert_string_equal(verdict(one, "\"Left\""), "\"x\" cannot be \"Left\"; choose from left, right.");
    assert_string_equal(verdict(several, "[\"right\", \"left\"]"), "");
    assert_string_equal(verdict(several, "[\"left\", \"up\"]"),
                        "\"x\" cannot be \"up\"; choose from left, right.");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_value_has_its_type),
        cmocka_unit_test(bounds_are_inclusive_and_count_characters_or_items),
        cmocka_unit_test(a_string_and_each_of_a_list_is_one_of_the_choices),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
