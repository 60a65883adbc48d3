/* The kinds' tables of parameters and steps, and the plans that are made of them. */
#include <string.h>

#include "model/exam/kind.h"
#include "tests/support/unit.h"

static struct exam_params params;
static struct plan plan;

static void make_plan(const struct exam_kind *kind, const char *given_text)
{
    struct problem problem = {0};
    cJSON *given = cJSON_Parse(given_text);

    params = exam_params_defaults(kind->params);
    assert_true(exam_kind_take_params(kind, given, &params, &problem));
    assert_true(exam_kind_make_plan(kind, &params, &plan, &problem));
    cJSON_Delete(given);
}

static const char *instruction_of(size_t index)
{
    static char text[400];
    plan_write_instruction(&plan.steps[index], &params, text, sizeof text);
    return text;
}

static void assert_has_value_if_given(const struct exam_number *number)
{
    if (number->source == EXAM_NUMBER_PARAM)
        assert_ptr_equal(field_find(params.fields, number->param->name), number->param);
    if (number->source != EXAM_NUMBER_NONE)
        assert_true(isfinite(exam_number_value(number, &params)));
}

TEST(every_step_refers_only_to_parameters_of_its_kind)
{
    for (size_t k = 0; exam_kinds[k]; k++) {
        make_plan(exam_kinds[k], "{}");
        for (size_t i = 0; i < plan.count; i++) {
            const struct exam_step *step = &plan.steps[i].step;
            assert_null(strchr(instruction_of(i), '{'));
            assert_has_value_if_given(&step->duration_s);
            if (!step->gauge)
                continue;
            assert_has_value_if_given(&step->gauge->low);
            assert_has_value_if_given(&step->gauge->high);
            assert_has_value_if_given(&step->gauge->max);
        }
    }
}

/* Starting an examination must never light a laser. */
TEST(every_plan_begins_by_waiting_for_the_user_and_leaves_the_board_alone)
{
    for (size_t k = 0; exam_kinds[k]; k++) {
        make_plan(exam_kinds[k], "{}");
        assert_non_null(plan.steps[0].step.next_label);
        assert_null(plan.steps[0].step.controls);
    }
}

TEST(the_longest_index_fits_and_names_its_parts_as_it_accepts_them)
{
    size_t part_count = 0;
    make_plan(&index_exam, "{\"level\": \"both\", \"ankle_readings\": 2, \"after_exercise\": true}");

    for (size_t i = 0; i < plan.count; i++) {
        if (!*plan.steps[i].part || !plan_is_end_of_part(&plan, i))
            continue;
        assert_true(index_exam.check_part(plan.steps[i].part, &(struct problem){0}));
        assert_string_equal(plan.steps[plan_start_of_part(&plan, i)].step.name, "prepare");
        part_count++;
    }
    assert_int_equal(plan.count, 71);
    assert_int_equal(part_count, 14);
}

TEST(instructions_name_the_part_and_the_parameters)
{
    make_plan(&index_exam, "{\"arms\": \"left\"}");
    assert_non_null(strstr(instruction_of(0), "on the left arm, empty"));

    make_plan(&valsalva_exam, "{\"low_mmhg\": 22.5, \"high_mmhg\": null}");
    assert_non_null(strstr(instruction_of(3), "between 22.5 and 30 mmHg."));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_step_refers_only_to_parameters_of_its_kind),
        cmocka_unit_test(every_plan_begins_by_waiting_for_the_user_and_leaves_the_board_alone),
        cmocka_unit_test(the_longest_index_fits_and_names_its_parts_as_it_accepts_them),
        cmocka_unit_test(instructions_name_the_part_and_the_parameters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
