/* An examination's course, to and from the JSON in which the database keeps it. */
#include <string.h>

#include "base/memory.h"
#include "model/exam/course_json.h"
#include "model/exam/kind.h"
#include "tests/support/unit.h"

/* These courses are in the form that version 0.1.0 stored. They must read, and be written back the same. */

static const char ended_by_a_crash[] =
    "{\"params\":{\"rest_s\":300,\"occlusion_s\":100.12345678901235,\"recovery_s\":180},"
    "\"channels\":{\"cuff\":\"pleth/signals/cuff_mmhg\",\"flow\":\"-flow\"},\"steps\":["
    "{\"name\":\"prepare\",\"title\":\"Prepare\",\"part\":null,\"from\":1798128727.373,\"to\":1798128727.374}"
    ","
    "{\"name\":\"rest\",\"title\":\"Rest\",\"part\":null,\"from\":1798128727.375,\"to\":null}],"
    "\"parts\":[],\"restore\":{\"mode\":\"oximetry\",\"action\":\"stop\"},"
    "\"interruption\":{\"reason\":\"daemon_restarted\",\"message\":\"The daemon stopped.\"}}";

static const char running_index[] =
    "{\"params\":{\"level\":\"toe\",\"arms\":\"left\",\"legs\":\"both\",\"ankle_readings\":2,"
    "\"after_exercise\":false,\"rest_s\":10},\"channels\":{},\"steps\":["
    "{\"name\":\"release\",\"title\":\"Release\",\"part\":\"left_arm\",\"from\":1798128774.28,"
    "\"to\":1798128775.96}],"
    "\"parts\":[{\"name\":\"left_arm\",\"from\":1798128732,\"to\":1798128775.96}],\"restore\":{}}";

static const char applied_without_circumference[] =
    "{\"params\":{\"rest_s\":20,\"occlusion_s\":30},\"channels\":{},\"steps\":[],\"parts\":[]}";

static const char with_settings_of_each_type[] =
    "{\"params\":{\"duration_s\":28800},\"channels\":{},\"steps\":[],\"parts\":[],"
    "\"restore\":{\"baseline_control\":true,\"gain\":2.5,\"mode\":\"flow\"}}";

static struct course read_course(const char *text, const struct exam_kind *kind)
{
    cJSON *json = cJSON_Parse(text);
    assert_non_null(json);
    struct course course = course_from_json(json, kind->params);
    cJSON_Delete(json);
    return course;
}

static char *print_course(const struct course *course)
{
    cJSON *json = course_to_json(course);
    char *text = cJSON_PrintUnformatted(json);
    cJSON_Delete(json);
    return text;
}

/* It goes through a copy that outlives the original, as a course does on its way to a database job. */
static void assert_round_trip(const char *stored, const struct exam_kind *kind)
{
    struct course original = read_course(stored, kind);
    struct course copy = course_copy(&original);
    course_free(&original);

    char *written = print_course(&copy);
    assert_string_equal(written, stored);
    cJSON_free(written);
    course_free(&copy);
}

TEST(stored_courses_are_written_back_unchanged)
{
    assert_round_trip(ended_by_a_crash, &hyperaemia_exam);
    assert_round_trip(running_index, &index_exam);
    assert_round_trip(applied_without_circumference, &venous_exam);
    assert_round_trip(with_settings_of_each_type, &overnight_exam);
}

TEST(a_stored_course_reads_into_its_members)
{
    struct course course = read_course(ended_by_a_crash, &hyperaemia_exam);

    assert_near(exam_param_number(&course.params, field_find(hyperaemia_exam.params, "rest_s")), 300, 0);
    assert_string_equal(course_chosen_channel(&course, "flow"), "-flow");
    assert_null(course_chosen_channel(&course, "light"));
    assert_int_equal(course.step_count, 2);
    assert_string_equal(course.steps[1].part, "");
    assert_near(course.steps[1].from, 1798128727.375, 0);
    assert_true(isnan(course.steps[1].to));
    assert_true(course.controls_board);
    assert_string_equal(course.former_settings.values[0].word, "oximetry");
    assert_string_equal(course.interruption.reason, "daemon_restarted");
    course_free(&course);

    course = read_course(running_index, &index_exam);
    const struct field *level = field_find(index_exam.params, "level");
    assert_string_equal(level->choices[exam_param_choice(&course.params, level)], "toe");
    assert_false(exam_param_flag(&course.params, field_find(index_exam.params, "after_exercise")));
    assert_true(course_has_part(&course, "left_arm"));
    assert_false(course_is_interrupted(&course));
    course_free(&course);
}

TEST(times_are_the_same_before_and_after_storing)
{
    struct course course = {.params = exam_params_defaults(tissue_exam.params)};
    course_begin_step(&course, "apnoea", "Apnoea", "apnoea", 1798128751.784499);
    course_end_step(&course, 1798128767.083501);

    char *text = print_course(&course);
    struct course stored = read_course(text, &tissue_exam);
    assert_near(course.steps[0].from, 1798128751.784, 0);
    assert_near(stored.steps[0].from, course.steps[0].from, 0);
    assert_near(stored.steps[0].to, course.steps[0].to, 0);

    cJSON_free(text);
    course_free(&stored);
    course_free(&course);
}

TEST(a_repeated_part_replaces_its_earlier_try_in_place)
{
    struct course course = {0};
    course_finish_part(&course, "right_arm", 10, 20);
    course_finish_part(&course, "left_arm", 30, 40);
    course_finish_part(&course, "right_arm", 50, 60);

    assert_int_equal(course.part_count, 2);
    assert_string_equal(course.parts[0].name, "right_arm");
    assert_near(course.parts[0].from, 50, 0);
    course_free(&course);
}

TEST(many_steps_and_long_texts_are_kept_whole)
{
    enum { STEP_COUNT = 10 * EXAM_MAX_STEPS };
    char long_text[PROBLEM_MESSAGE_SIZE] = "";
    memset(long_text, 'x', sizeof long_text - 1);

    struct course course = {.params = exam_params_defaults(index_exam.params)};
    for (int i = 0; i < STEP_COUNT; i++)
        course_begin_step(&course, "prepare", "Prepare", "left_arm", i);
    course_choose_channel(&course, "pulse", long_text);
    course_interrupt(&course, &(struct fault){.reason = "timeout", .message = long_text});

    char *text = print_course(&course);
    struct course stored = read_course(text, &index_exam);
    assert_int_equal(stored.step_count, STEP_COUNT);
    assert_string_equal(course_chosen_channel(&stored, "pulse"), long_text);
    assert_string_equal(stored.interruption.message, long_text);

    cJSON_free(text);
    course_free(&stored);
    course_free(&course);
}

TEST(members_of_the_wrong_type_read_as_empty)
{
    static const char *const damaged[] = {
        "7",
        "{}",
        "{\"params\":[1],\"channels\":[\"a\"],\"steps\":3,\"parts\":\"x\",\"restore\":[true]}",
        "{\"params\":{\"level\":\"nose\",\"rest_s\":\"long\",\"after_exercise\":1},\"channels\":{\"pulse\":1}"
        "}",
    };
    for (size_t i = 0; i < COUNT_OF(damaged); i++) {
        struct course course = read_course(damaged[i], &index_exam);
        char *text = print_course(&course);
        assert_string_equal(text, "{\"params\":{},\"channels\":{},\"steps\":[],\"parts\":[]}");
        cJSON_free(text);
        course_free(&course);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stored_courses_are_written_back_unchanged),
        cmocka_unit_test(a_stored_course_reads_into_its_members),
        cmocka_unit_test(times_are_the_same_before_and_after_storing),
        cmocka_unit_test(a_repeated_part_replaces_its_earlier_try_in_place),
        cmocka_unit_test(many_steps_and_long_texts_are_kept_whole),
        cmocka_unit_test(members_of_the_wrong_type_read_as_empty),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
