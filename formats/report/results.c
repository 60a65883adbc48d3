/* The results of an examination or of a session's, and how they are defined. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "formats/report/regions.h"
#include "protocol/time_units.h"

/* Either may be NULL, as beyond the end of a list. */
static bool same_text(const cJSON *a, const cJSON *b, const char *key)
{
    return a && b && json_text_is(a, key, json_text(b, key));
}

/* Whether an earlier element of the list says the same. */
static bool is_repeated(const cJSON *list, const cJSON *element, const char *key)
{
    for (const cJSON *earlier = list->child; earlier != element; earlier = earlier->next) {
        if (same_text(earlier, element, key))
            return true;
    }
    return false;
}

/* Counts of falls in saturation, pressures and pulse rates have no decimals. */
static bool is_whole_number(const cJSON *result)
{
    bool is_count = strncmp(json_text(result, "name"), "falls", strlen("falls")) == 0;
    bool is_no_time = json_text_is(result, "unit", "s") && json_number(result, "value") == 0;
    return is_count || is_no_time || json_text_is(result, "unit", "mmHg") ||
           json_text_is(result, "unit", "bpm");
}

/* Such a result is no failure, so it is only named. */
static bool is_not_recorded(const cJSON *result)
{
    return json_text_is(result, "reason", "not_recorded");
}

/* From two minutes on, a time is given in minutes and hours. */
static bool is_long_time(const cJSON *result)
{
    return json_text_is(result, "unit", "s") && json_number(result, "value") >= 2 * S_PER_MINUTE;
}

/* A power of flowmotion is a plain number far below 1, and needs more decimals than any other result. */
static bool is_small_ratio(const cJSON *result)
{
    return !*json_text(result, "unit") && !*json_text(result, "grade") &&
           fabs(json_number(result, "value")) < 0.1;
}

void put_grade(FILE *out, const cJSON *result)
{
    const char *grade = json_text(result, "grade");
    const char *words = strcmp(grade, "unclear") == 0 ? "too small to tell" : grade;
    if (*grade)
        html(out, " <span class=\"grade $t\">$t</span>", grade, words);
}

static void put_value(FILE *out, const cJSON *result)
{
    double value = json_number(result, "value");
    const char *unit = json_text(result, "unit");
    if (isnan(value))
        html(out, "<span class=\"invalid\">invalid</span>");
    else if (is_long_time(result))
        html(out, "<b>$d</b>", value);
    else if (is_small_ratio(result))
        fprintf(out, "<b>%.*f</b>", value < 0.01 ? 5 : 4, value);
    else if (is_whole_number(result))
        html(out, "<b>$g</b> <small>$u</small>", round(value), unit);
    else
        html(out, "<b>$n</b> <small>$u</small>", value, unit);
    put_grade(out, result);
}

/* A limb or a task with several results is a row of a table; any other result stands alone. */
static bool stands_alone(const cJSON *results, const cJSON *result)
{
    if (!*json_text(result, "part"))
        return true;

    /* In cJSON, the first element's `prev` is the last one. */
    bool shares_with_previous = result != results->child && same_text(result->prev, result, "part");
    bool shares_with_next = same_text(result, result->next, "part");
    return !shares_with_previous && !shares_with_next;
}

/* More than three rows of large cards would push the chart off the page. */
enum { MOST_LARGE_CARDS = 12 };

static void put_cards(FILE *out, const cJSON *results)
{
    int count = 0;
    const cJSON *result;
    cJSON_ArrayForEach (result, results) {
        if (stands_alone(results, result))
            count++;
    }

    html(out, "<div class=\"$t\">\n", count > MOST_LARGE_CARDS ? "cards many" : "cards");
    cJSON_ArrayForEach (result, results) {
        if (!stands_alone(results, result) || is_not_recorded(result))
            continue;
        html(out, "<div><span class=\"label\">$t</span><span>", json_text(result, "label"));
        put_value(out, result);
        html(out, "</span></div>\n");
    }
    html(out, "</div>\n");
}

/* From this result to the end of its part. */
static int count_in_part(const cJSON *first)
{
    int count = 0;
    for (const cJSON *result = first; same_text(result, first, "part"); result = result->next)
        count++;
    return count;
}

/* The first result of the longest part. Some parts have more at their end, such as a correction for height.
 */
static const cJSON *find_longest_part(const cJSON *first)
{
    const cJSON *longest = first;
    for (const cJSON *result = first; result; result = result->next) {
        if (*json_text(result, "part") && count_in_part(result) > count_in_part(longest))
            longest = result;
    }
    return longest;
}

/* This part's results name the columns. */
static void begin_parts_table(FILE *out, const cJSON *first)
{
    html(out, "<table class=\"parts\"><tr><td>");
    for (const cJSON *column = first; same_text(column, first, "part"); column = column->next) {
        char label[LABEL_SIZE];
        html(out, "<th>$t", label_without_part(column, label));
    }
}

static void put_parts(FILE *out, const cJSON *results)
{
    const char *row_part = NULL; /* until the table has begun */
    const cJSON *result;
    cJSON_ArrayForEach (result, results) {
        if (stands_alone(results, result))
            continue;

        if (!row_part)
            begin_parts_table(out, find_longest_part(result));
        if (!row_part || !json_text_is(result, "part", row_part)) {
            row_part = json_text(result, "part");
            html(out, "\n<tr><th>$w", row_part);
        }
        html(out, "<td>");
        put_value(out, result);
    }
    if (row_part)
        html(out, "</table>\n");
}

static void put_notice(const struct page *page, const char *style, const char *heading, const char *message)
{
    html(page->out, "<p class=\"$t\"><b>$w.</b> ", style, heading);
    page_put_message(page, message);
    html(page->out, "</p>\n");
}

/* Why the examination or any of its results is invalid. Each message is given once. */
static void put_faults(const struct page *page, const cJSON *exam)
{
    if (*json_text(exam, "message")) {
        bool was_aborted = json_text_is(exam, "state", "aborted");
        put_notice(page, "notice", was_aborted ? "Aborted" : "Invalid", json_text(exam, "message"));
    }

    const cJSON *results = json_member(exam, "results");
    const cJSON *result;
    cJSON_ArrayForEach (result, results) {
        const char *message = json_text(result, "message");
        bool was_given = same_text(result, exam, "message") || is_repeated(results, result, "message");
        if (*message && !was_given && !is_not_recorded(result))
            put_notice(page, "notice", json_text(result, "label"), message);
    }
}

static void put_warnings(const struct page *page, const cJSON *exam)
{
    FILE *out = page->out;
    const cJSON *warning;
    cJSON_ArrayForEach (warning, json_member(exam, "warnings"))
        put_notice(page, "notice warning", json_text(warning, "reason"), json_text(warning, "message"));

    if (json_is_true(exam, "outdated"))
        html(out,
             "<p class=\"notice warning\"><b>Older method.</b> These results are from version $I of the "
             "method. They can be computed again with the present one.</p>\n",
             json_number(exam, "method_version"));
}

static void put_not_recorded(FILE *out, const cJSON *results)
{
    int count = 0;
    const cJSON *result;
    cJSON_ArrayForEach (result, results) {
        if (!is_not_recorded(result))
            continue;
        if (count++ == 0)
            html(out, "<p class=\"remark label\">Not recorded: $t", json_text(result, "label"));
        else
            html(out, "; $t", json_text(result, "label"));
    }
    if (count > 0)
        html(out, ".</p>\n");
}

static bool follows_lab_protocol(const cJSON *exam)
{
    return cJSON_IsObject(json_member(exam, "protocol"));
}

void page_exam_results(const struct page *page)
{
    const cJSON *exam = page->report->exam;
    const cJSON *results = json_member(exam, "results");

    html(page->out, "<h2>Results</h2>\n");
    if (page_is_of_responses(page)) {
        page_responses(page);
    } else if (!follows_lab_protocol(exam)) {
        put_cards(page->out, results);
        put_parts(page->out, results);
    } else if (cJSON_GetArraySize(json_member(exam, "table")) > 0) {
        region_table_put(page, json_member(exam, "table"));
    }
    put_not_recorded(page->out, results);
    put_faults(page, exam);
    put_warnings(page, exam);
}

/* Says nothing for a pulse without the flag, such as an oximeter's own. */
static void put_irregular_share(const struct page *page, const struct report_channel *pulse)
{
    const struct report *report = page->report;
    const struct report_channel flag = {
        .device = pulse->device, .stream = pulse->stream, .name = "irregular"};
    struct report_point whole = report->summarise(report->context, &flag, page->from, page->to);
    if (whole.count == 0)
        return;

    if (whole.max > 0)
        html(page->out, "<br><small>Irregular for $g % of its time. This is no diagnosis.</small>",
             fmax(1, round(100 * whole.mean)));
    else
        html(page->out, "<br><small>Not irregular.</small>");
}

static void put_trace_values(const struct page *page)
{
    FILE *out = page->out;

    html(out, "<h2>Values</h2><table class=\"parts\">");
    html(out, "<tr><td><th>Mean<th>Lowest<th>Highest<th>Unit<th>Device\n");
    for (size_t i = 0; i < page->trace_count; i++) {
        const struct trace *trace = &page->traces[i];
        const struct report_channel *channel = &trace->channel;
        struct report_point whole =
            page->report->summarise(page->report->context, channel, page->from, page->to);

        html(out, "<tr><th>$w", trace->label);
        if (trace->is_uncalibrated)
            html(out, ", uncalibrated");
        if (strcmp(channel->name, "pulse_bpm") == 0)
            put_irregular_share(page, channel);
        if (page->report->is_rescaled(page->report->context, channel, page->from, page->to))
            html(out, "<br><small>Its scale changed meanwhile, so these figures mix two scales.</small>");
        html(out, "<td><b>$n</b><td>$n<td>$n<td>$u", whole.mean, whole.min, whole.max, trace->unit);
        html(out, "<td>$t\n", page_device_label(page, channel->device));
    }
    html(out, "</table>\n");
}

/* A limb or a task is summed up by its first result, such as its pressure, and by its direction. With both
 * hemispheres, the second one's results follow the first one's direction. */
static bool is_brief(const cJSON *exam, const cJSON *result)
{
    /* Of a protocol's many figures, the means say what the changes do. */
    if (follows_lab_protocol(exam))
        return text_ends_with(json_text(result, "name"), "_mean");

    bool is_first = result == json_member(exam, "results")->child;
    if (is_first || !*json_text(result, "part") || result_is_direction(result))
        return true;
    return !same_text(result->prev, result, "part") || result_is_direction(result->prev);
}

static void put_brief_group(FILE *out, const cJSON *exam, bool of_indices)
{
    const cJSON *result;
    cJSON_ArrayForEach (result, json_member(exam, "results")) {
        bool is_index = *json_text(result, "grade") && !result_is_direction(result);
        if (is_index != of_indices || !is_brief(exam, result) || isnan(json_number(result, "value")))
            continue;

        html(out, "<span class=\"brief\">$t ", json_text(result, "label"));
        if (result_is_direction(result))
            put_grade(out, result);
        else
            put_value(out, result);
        html(out, "</span> ");
    }
}

/* An index stands before the readings of its limbs. */
void put_brief_results(FILE *out, const cJSON *exam)
{
    put_brief_group(out, exam, true);
    put_brief_group(out, exam, false);
}

void put_number_and_place(FILE *out, const cJSON *exam)
{
    const char *site = json_text(exam, "site");
    const char *side = json_text(exam, "side");
    html(out, "<small>no. $I$t ", json_number(exam, "id"), *site || *side ? "," : "");
    if (strcmp(side, "both") == 0)
        html(out, "$t on both sides</small>", site);
    else
        html(out, "$t $t</small>", side, site);
}

static void put_exam_row(const struct page *page, const cJSON *exam)
{
    FILE *out = page->out;
    html(out, "<tr><td>$T<th>$t<br>", json_number(exam, "start"), json_text(exam, "title"));
    put_number_and_place(out, exam);
    html(out, "<td>");
    if (json_is_true(exam, "excluded")) {
        html(out, "Excluded.");
        return;
    }

    if (json_text_is(exam, "state", "running"))
        html(out, "Still running.");
    put_brief_results(out, exam);
    put_faults(page, exam);
    put_warnings(page, exam);
}

void page_session_results(const struct page *page)
{
    if (page->trace_count > 0)
        put_trace_values(page);
    page_regions(page);
    if (cJSON_GetArraySize(page->report->exams) == 0)
        return;

    html(page->out, "<h2>Examinations</h2><table class=\"exams\">\n");
    const cJSON *exam;
    cJSON_ArrayForEach (exam, page->report->exams)
        put_exam_row(page, exam);
    html(page->out, "</table>\n");
}

static void put_revision(FILE *out, const cJSON *exam)
{
    const cJSON *versions = json_member(exam, "versions");
    int count = cJSON_GetArraySize(versions);
    if (count < 2)
        return;

    const cJSON *latest = cJSON_GetArrayItem(versions, count - 1);
    html(out, "<p><b>Version $I</b> of the results, computed again for the user “$t” on $D.",
         json_number(latest, "version"), json_text(latest, "by"), json_number(latest, "t"));
    html(out, " The earlier ones are kept.");

    const cJSON *point;
    cJSON_ArrayForEach (point, json_member(exam, "points")) {
        if (json_is_true(point, "moved"))
            html(out, " *&nbsp;$t was set by hand.", json_text(point, "label"));
    }
    html(out, "</p>\n");
}

static void put_conditions(FILE *out, const cJSON *exam)
{
    const cJSON *conditions = json_member(exam, "conditions");
    if (cJSON_GetArraySize(conditions) == 0)
        return;

    html(out, "<p><b>Parameters.</b>");
    const cJSON *condition;
    cJSON_ArrayForEach (condition, conditions) {
        const char *separator = condition->next ? ";" : ".";
        html(out, " $t: $t$t", json_text(condition, "label"), json_text(condition, "text"), separator);
    }
    html(out, "</p>\n");
}

/* A definition, under the labels of all results of its part that share it. */
static void put_definition(FILE *out, const cJSON *first)
{
    char label[LABEL_SIZE];
    html(out, "<p><b>$t", label_without_part(first, label));
    for (const cJSON *result = first->next; same_text(result, first, "part"); result = result->next) {
        if (same_text(result, first, "definition"))
            html(out, ", $t", label_without_part(result, label));
    }
    html(out, ".</b> $t</p>\n", json_text(first, "definition"));
}

static void put_definitions(FILE *out, const cJSON *results)
{
    const cJSON *result;
    cJSON_ArrayForEach (result, results) {
        if (!is_repeated(results, result, "definition"))
            put_definition(out, result);
    }
}

static void put_exam_method(const struct page *page)
{
    FILE *out = page->out;
    const cJSON *exam = page->report->exam;
    const cJSON *results = json_member(exam, "results");

    cJSON *rows = page_is_of_responses(page) ? responses_to_define(results) : NULL;
    if (follows_lab_protocol(exam))
        lab_protocol_put_method(out, json_member(exam, "protocol"));
    else
        put_definitions(out, rows ? rows : results);
    cJSON_Delete(rows);

    put_conditions(out, exam);
    if (!isnan(json_number(exam, "method_version")))
        html(out, "<p><b>Version of the method.</b> $I</p>\n", json_number(exam, "method_version"));
    put_revision(out, exam);
}

static void put_session_method(FILE *out)
{
    html(out, "<p>Mean, lowest and highest are those of the stored samples, unfiltered. "
              "Time without a value does not count, and neither do artefacts.</p>");
    html(out, "<p>At most $i channels are drawn; an export holds them all. ", MOST_TRACES);
    html(out, "An examination's own report defines its results.</p>");
}

void page_method(const struct page *page)
{
    html(page->out, "<h2>Method</h2><div class=\"method\">\n");
    if (page->report->exam)
        put_exam_method(page);
    else
        put_session_method(page->out);
    html(page->out, "</div>\n");
}
