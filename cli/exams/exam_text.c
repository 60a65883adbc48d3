#include "cli/exams/exam_text.h"

#include <math.h>

#include "base/json.h"
#include "cli/exams/outcome_text.h"
#include "cli/output.h"
#include "cli/sessions/region_text.h"
#include "cli/text_table.h"

/* Results are printed with about three significant digits, and whole numbers as they are. */
#define NO_DECIMALS_FROM 100
#define ONE_DECIMAL_FROM 20
#define SMALL_RATIO 0.1   /* as a power of flowmotion is */
#define SMALL_VALUE 0.005 /* two decimals would show it as 0.00 */
#define MOST_DECIMALS 9   /* beyond these lies only the rounding of sums */

static int decimals_for(double value, bool has_unit)
{
    double size = fabs(value);
    if (size >= NO_DECIMALS_FROM || value == round(value))
        return 0;
    if (size >= ONE_DECIMAL_FROM)
        return 1;
    if (size < SMALL_VALUE)
        return (int)fmin(2 - floor(log10(size)), MOST_DECIMALS);
    if (size < SMALL_RATIO && !has_unit)
        return 5;
    return 2;
}

static void print_results(const cJSON *results)
{
    struct text_table table;
    text_table_init(&table, "RESULT\tVALUE\tUNIT\tNOTE");

    const cJSON *result;
    cJSON_ArrayForEach (result, results) {
        double value = json_number(result, "value");
        text_table_add_text(&table, result, "label");
        bool has_unit = *json_text(result, "unit") != '\0';
        if (isnan(value))
            text_table_add(&table, "-");
        else
            text_table_add(&table, "%.*f", decimals_for(value, has_unit), value);
        text_table_add_text(&table, result, "unit");
        text_table_add(&table, "%s%s", json_text(result, "grade"), json_text(result, "reason"));
    }
    text_table_print(&table);
}

static void print_points(const cJSON *exam)
{
    const cJSON *point;
    cJSON_ArrayForEach (point, json_member(exam, "points")) {
        double elapsed_s = json_number(point, "t") - json_number(exam, "start");
        printf("point %s: ", json_text(point, "name"));
        if (isnan(elapsed_s))
            puts("not found");
        else if (json_is_true(point, "moved"))
            printf("%.2f s, moved\n", elapsed_s);
        else
            printf("%.2f s\n", elapsed_s);
    }
}

static void print_dip_count(const cJSON *exam)
{
    int dip_count = cJSON_GetArraySize(json_member(exam, "dips"));
    if (dip_count > 0)
        printf("dips: %d, which `perfusionctl exam dips %.0f` lists\n", dip_count, json_number(exam, "id"));
}

void exam_print_method(const cJSON *exam)
{
    if (isnan(json_number(exam, "method_version")))
        return;

    printf("method: version %.0f", json_number(exam, "method_version"));
    if (json_is_true(exam, "outdated"))
        printf("; `perfusionctl exam recompute %.0f` uses the newer one, and keeps these results",
               json_number(exam, "id"));
    putchar('\n');
    if (json_is_true(exam, "artefacts_changed"))
        printf("`perfusionctl exam recompute %.0f` uses the present artefacts, and keeps these results\n",
               json_number(exam, "id"));
}

void exam_print_step(FILE *out, const cJSON *step)
{
    fprintf(out, "Step %.0f of %.0f: %s\n", json_number(step, "number"), json_number(step, "count"),
            json_text(step, "instruction"));
}

static void print_title(const cJSON *exam)
{
    printf("Examination %.0f in session %.0f: ", json_number(exam, "id"), json_number(exam, "session"));
    print_text(stdout, json_text(exam, "title"));
    printf(", %s\n", json_text(exam, "state"));
}

static void print_if_given(const cJSON *exam, const char *label, const char *key)
{
    if (!*json_text(exam, key))
        return;
    printf("%s: ", label);
    print_line(stdout, json_text(exam, key));
}

static void print_remarks(const cJSON *exam)
{
    print_if_given(exam, "examiner", "examiner");
    print_if_given(exam, "comment", "comment");
    print_if_given(exam, "excluded", "exclusion_reason");
}

void exam_print_heading(const cJSON *exam)
{
    print_title(exam);
    print_if_given(exam, "subject", "subject");
    print_if_given(exam, "site", "site");
    print_if_given(exam, "side", "side");
    print_remarks(exam);
}

int exam_print(const struct invocation *invocation, const cJSON *exam)
{
    /* While it runs, it is neither valid nor invalid. */
    bool is_invalid = cJSON_IsFalse(json_member(exam, "valid"));
    if (invocation->json) {
        print_json(exam);
        return is_invalid ? EXIT_FAILED : EXIT_OK;
    }

    print_title(exam);

    const cJSON *step = json_member(exam, "step");
    const cJSON *results = json_member(exam, "results");
    bool has_table = cJSON_GetArraySize(json_member(exam, "table")) > 0;
    if (cJSON_IsObject(step)) {
        exam_print_step(stdout, step);
    } else if (cJSON_GetArraySize(results) > 0 || has_table) {
        if (has_table)
            print_region_rows(json_member(exam, "table"));
        else
            print_results(results);
        print_points(exam);
        print_warnings(json_member(exam, "warnings"));
        print_dip_count(exam);
        exam_print_method(exam);
    }
    print_remarks(exam);
    fflush(stdout);

    if (is_invalid)
        return command_fail(EXIT_FAILED, "invalid (%s): %s", json_text(exam, "reason"),
                            json_text(exam, "message"));
    return EXIT_OK;
}
