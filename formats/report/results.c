/* The results of an examination or of a session's, and how they are defined. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "formats/report/page.h"

static bool same_text(const cJSON *a, const cJSON *b, const char *key)
{
    return a && b && json_text_is(a, key, json_text(b, key));
}

/* Whether an earlier element of the list says the same. */
static bool is_repeated(const cJSON *list, const cJSON *element, const char *key)
{
    const cJSON *earlier = list->child;
    while (earlier != element && !same_text(earlier, element, key))
        earlier = earlier->next;
    return earlier != element;
}

static void put_value(FILE *out, const cJSON *result)
{
    static const char *const whole_units[] = {"mmHg", "bpm"};
    double value = json_number(result, "value");
    bool is_whole = strncmp(json_text(result, "name"), "falls", strlen("falls")) == 0;
    for (size_t i = 0; i < sizeof whole_units / sizeof *whole_units; i++)
        is_whole |= json_text_is(result, "unit", whole_units[i]);
    if (isnan(value))
        html(out, "<span class=\"invalid\">invalid</span>");
    else
        html(out, is_whole ? "<b>$g</b> <small>$u</small>" : "<b>$n</b> <small>$u</small>",
             is_whole ? round(value) : value, json_text(result, "unit"));
    if (*json_text(result, "grade"))
        html(out, " <span class=\"grade $t\">$t</span>", json_text(result, "grade"),
             json_text(result, "grade"));
}

/* A limb or a task with several results is a row of a table; any other result stands alone. */
static bool stands_alone(const cJSON *results, const cJSON *result)
{
    bool follows_its_part = result != results->child && same_text(result->prev, result, "part");
    return !*json_text(result, "part") || !(follows_its_part || same_text(result, result->next, "part"));
}

static void put_cards(FILE *out, const cJSON *results)
{
    const cJSON *result;
    html(out, "<div class=\"cards\">\n");
    cJSON_ArrayForEach (result, results) {
        if (!stands_alone(results, result))
            continue;
        html(out, "<div><span class=\"label\">$t</span><span>", json_text(result, "label"));
        put_value(out, result);
        html(out, "</span></div>\n");
    }
    html(out, "</div>\n");
}

static void put_parts(FILE *out, const cJSON *results)
{
    const cJSON *result;
    const char *part = NULL;
    cJSON_ArrayForEach (result, results) {
        if (stands_alone(results, result))
            continue;
        if (!part) {
            html(out, "<table class=\"parts\"><tr><td>");
            for (const cJSON *column = result; same_text(column, result, "part"); column = column->next)
                html(out, "<th>$t", bare_label(column, (char[LABEL_SIZE]){0}));
        }
        if (!part || !json_text_is(result, "part", part))
            html(out, "\n<tr><th>$w", part = json_text(result, "part"));
        html(out, "<td>");
        put_value(out, result);
    }
    html(out, part ? "</table>\n" : "");
}

static void put_faults(FILE *out, const cJSON *exam)
{
    const cJSON *results = json_member(exam, "results"), *result;
    if (*json_text(exam, "message"))
        html(out, "<p class=\"notice\"><b>$t.</b> $t</p>\n",
             json_text_is(exam, "state", "aborted") ? "Aborted" : "Invalid", json_text(exam, "message"));
    cJSON_ArrayForEach (result, results) {
        if (!*json_text(result, "message") || same_text(result, exam, "message") ||
            is_repeated(results, result, "message"))
            continue;
        html(out, "<p class=\"notice\"><b>$t.</b> $t</p>\n", json_text(result, "label"),
             json_text(result, "message"));
    }
}

void page_exam_results(const struct page *page)
{
    const cJSON *exam = page->report->exam;
    html(page->out, "<h2>Results</h2>\n");
    put_cards(page->out, json_member(exam, "results"));
    put_parts(page->out, json_member(exam, "results"));
    put_faults(page->out, exam);
}

static void put_exam_briefly(FILE *out, const cJSON *exam)
{
    const cJSON *results = json_member(exam, "results"), *result;
    html(out, "<tr><td>$T<th>$t<br><small>no. $I $t $t</small><td>", json_number(exam, "start"),
         json_text(exam, "title"), json_number(exam, "id"), json_text(exam, "side"), json_text(exam, "site"));
    if (json_text_is(exam, "state", "running"))
        html(out, "Still running.");
    cJSON_ArrayForEach (result, results) {
        if (isnan(json_number(result, "value")))
            continue;
        html(out, "<span class=\"brief\">$t ", json_text(result, "label"));
        put_value(out, result);
        html(out, "</span> ");
    }
    put_faults(out, exam);
}

void page_session_results(const struct page *page)
{
    FILE *out = page->out;
    if (page->trace_count > 0)
        html(out, "<h2>Values</h2><table class=\"parts\"><tr><td><th>Mean<th>Lowest<th>Highest<th>Unit"
                  "<th>Source\n");
    for (const struct trace *trace = page->traces; trace < page->traces + page->trace_count; trace++)
        html(out, "<tr><th>$t<td><b>$n</b><td>$n<td>$n<td>$u<td><small>$t / $t / $t</small>\n", trace->label,
             trace->whole.mean, trace->whole.min, trace->whole.max, trace->unit, trace->channel.device,
             trace->channel.stream, trace->channel.name);
    html(out, page->trace_count > 0 ? "</table>\n" : "");
    if (cJSON_GetArraySize(page->report->exams) == 0)
        return;
    const cJSON *exam;
    html(out, "<h2>Examinations</h2><table>\n");
    cJSON_ArrayForEach (exam, page->report->exams)
        put_exam_briefly(out, exam);
    html(out, "</table>\n");
}

static void put_revision(FILE *out, const cJSON *exam)
{
    const cJSON *versions = json_member(exam, "versions"), *point;
    const cJSON *latest = cJSON_GetArrayItem(versions, cJSON_GetArraySize(versions) - 1);
    if (cJSON_GetArraySize(versions) < 2)
        return;
    html(out, "<p><b>Version $I</b>, computed again for $t on $D. The earlier ones are kept.",
         json_number(latest, "version"), json_text(latest, "by"), json_number(latest, "t"));
    cJSON_ArrayForEach (point, json_member(exam, "points")) {
        if (!json_is_true(point, "moved"))
            continue;
        html(out, " *&nbsp;$t was set by hand.", json_text(point, "label"));
    }
    html(out, "</p>\n");
}

/* One that was laid over a stored session ran no steps, so their durations mean nothing. */
static void put_params(FILE *out, const cJSON *exam)
{
    cJSON *used = cJSON_CreateObject(), *param;
    bool was_guided = cJSON_GetArraySize(json_member(exam, "steps")) > 0;
    cJSON_ArrayForEach (param, json_member(exam, "params")) {
        const char *ending = strrchr(param->string, '_');
        if (was_guided || !ending || strcmp(ending, "_s") != 0)
            cJSON_AddItemReferenceToObject(used, param->string, param);
    }
    if (cJSON_GetArraySize(used) > 0) {
        html(out, "<p><b>Parameters.</b> ");
        html_members(out, used);
        html(out, "</p>\n");
    }
    cJSON_Delete(used);
}

/* The labels of all results that share this one's definition. */
static void put_definition(FILE *out, const cJSON *first)
{
    char label[LABEL_SIZE];
    html(out, "<p><b>$t", bare_label(first, label));
    for (const cJSON *result = first->next; same_text(result, first, "part"); result = result->next) {
        if (same_text(result, first, "definition"))
            html(out, ", $t", bare_label(result, label));
    }
    html(out, ".</b> $t</p>\n", json_text(first, "definition"));
}

void page_method(const struct page *page)
{
    FILE *out = page->out;
    const cJSON *exam = page->report->exam, *results = json_member(exam, "results"), *result;
    html(out, "<h2>Method</h2><div class=\"method\">\n");
    if (!exam)
        html(out,
             "<p>Mean, lowest and highest are those of the stored samples, unfiltered. Time without a value "
             "does not count.</p><p>At most $i channels are drawn; an export holds them all. An "
             "examination's own report defines its results.</p>",
             MOST_TRACES);
    cJSON_ArrayForEach (result, results) {
        if (!is_repeated(results, result, "definition"))
            put_definition(out, result);
    }
    put_params(out, exam);
    put_revision(out, exam);
    html(out, "</div>\n");
}
