/* The content of a visit's report: a summary of its examinations, and then each on a page of its own. */
#include <assert.h>

#include "base/json.h"
#include "formats/report/page.h"

bool visit_report_shows(const cJSON *exam)
{
    return !json_is_true(exam, "excluded") && !json_text_is(exam, "state", "running");
}

static bool is_first_of_examiner(const struct visit_report *visit, size_t index)
{
    for (size_t i = 0; i < index; i++) {
        const cJSON *earlier = visit->exams[i].exam;
        if (visit_report_shows(earlier) && have_same_examiner(earlier, visit->exams[index].exam))
            return false;
    }
    return true;
}

static void put_facts(FILE *out, const struct visit_report *visit)
{
    html(out, "<div class=\"facts\"><dl>");
    put_subject_facts(out, visit->code, visit->subject);

    double start = json_number(visit->exams[0].exam, "start");
    html(out, "</dl><dl><dt>Date<dd>$t <small>$Z</small>\n", visit->day, start);
    const char *before_name = "<dt>Examiner<dd>";
    for (size_t i = 0; i < visit->exam_count; i++) {
        const cJSON *exam = visit->exams[i].exam;
        if (!visit_report_shows(exam) || !is_first_of_examiner(visit, i))
            continue;
        html(out, before_name);
        put_examiner(out, exam);
        before_name = "; ";
    }
    html(out, "</dl></div>\n");
}

/* The examination's own page has the reasons. */
static void put_reservations(FILE *out, const cJSON *exam)
{
    if (json_text_is(exam, "state", "aborted"))
        html(out, "<span class=\"brief invalid\">Aborted</span> ");
    else if (!json_is_true(exam, "valid"))
        html(out, "<span class=\"brief invalid\">Invalid</span> ");

    const cJSON *warning;
    cJSON_ArrayForEach (warning, json_member(exam, "warnings"))
        html(out, "<span class=\"brief\"><b>Warning:</b> $w.</span> ", json_text(warning, "reason"));
    if (json_is_true(exam, "start_is_guess"))
        html(out, "<span class=\"brief\"><b>Its date and time are a guess.</b></span> ");
}

static void put_summary_row(FILE *out, const cJSON *exam)
{
    html(out, "<tr><td>$M<th><b>$t</b><br>", json_number(exam, "start"), json_text(exam, "title"));
    put_number_and_place(out, exam);
    html(out, "<td>");
    if (!visit_report_shows(exam)) {
        html(out, "<i>$t</i>\n", json_is_true(exam, "excluded") ? "Excluded." : "Still running.");
        return;
    }

    html(out, "<p>");
    put_reservations(out, exam);
    html(out, "</p>");
    put_brief_results(out, exam);
    if (*json_text(exam, "comment"))
        html(out, "<p class=\"remark\"><b>Comment.</b> $p</p>", json_text(exam, "comment"));
    html(out, "\n");
}

/* The logo stands only on the first page, so that the file holds it once. */
static void put_exam(FILE *out, const struct visit_report *visit, const struct report *report)
{
    cJSON *clinic = json_object_with("name", json_text(visit->clinic, "name"));

    html(out, "<article>");
    heading_begin(out, json_text(report->exam, "title"));
    html(out, "Examination $I, in the visit of $t", json_number(report->exam, "id"), visit->day);
    heading_end(out, clinic);
    report_put_section(out, report);
    html(out, "</article>\n");
    cJSON_Delete(clinic);
}

void visit_report_write_content(FILE *out, const struct visit_report *visit)
{
    assert(visit->exam_count > 0);

    heading_begin(out, "Visit");
    html(out, "All examinations of $t", visit->day);
    heading_end(out, visit->clinic);
    put_facts(out, visit);
    if (visit->comment)
        html(out, "<section><h2>Comment</h2><p>$p</p></section>\n", visit->comment);

    html(out, "<h2>Summary</h2><table class=\"exams\">\n");
    for (size_t i = 0; i < visit->exam_count; i++)
        put_summary_row(out, visit->exams[i].exam);
    html(out, "</table>\n");

    for (size_t i = 0; i < visit->exam_count; i++) {
        if (visit_report_shows(visit->exams[i].exam))
            put_exam(out, visit, &visit->exams[i]);
    }
}
