/* Who and what a page is about: the subject, the time, the devices, and what users wrote. */
#include <string.h>

#include "base/json.h"
#include "formats/report/page.h"

/* One that is empty is left out. */
static void put_fact(FILE *out, const char *name, const char *text)
{
    if (*text)
        html(out, "<dt>$t<dd>$t\n", name, text);
}

void put_subject_facts(FILE *out, const char *code, const cJSON *subject)
{
    html(out, "<dt>Subject<dd><b>$t</b>\n", *code ? code : "not named");
    put_fact(out, "Name", json_text(subject, "name"));
    put_fact(out, "Born", json_text(subject, "birth_date"));
    put_fact(out, "Sex", json_text(subject, "sex"));
}

static void put_subject(const struct page *page)
{
    const struct report *report = page->report;

    html(page->out, "<dl>");
    put_subject_facts(page->out, json_text(report->session, "subject"), report->subject);
    html(page->out, "</dl>\n");
}

void put_examiner(FILE *out, const cJSON *exam)
{
    const char *name = json_text(exam, "examiner");
    const char *token = json_text(exam, "started_by");

    html(out, "$t", *name ? name : "not named");
    if (!*name && *token)
        html(out, " <small>(signed in as “$t”)</small>", token);
}

bool have_same_examiner(const cJSON *exam, const cJSON *other)
{
    const char *name = json_text(exam, "examiner");
    if (strcmp(name, json_text(other, "examiner")) != 0)
        return false;
    return *name || strcmp(json_text(exam, "started_by"), json_text(other, "started_by")) == 0;
}

static void put_recording_facts(const struct page *page)
{
    const cJSON *session = page->report->session;
    const cJSON *exam = page->report->exam;
    const char *state = json_text(exam ? exam : session, "state");
    if (strcmp(state, "recording") == 0)
        state = "still recording";

    html(page->out, "<dl><dt>Start<dd>$D <small>$Z</small>\n", page->from, page->from);
    if (json_is_true(session, "start_is_guess"))
        html(page->out, "<br><b>A guess:</b> the file did not tell it.\n");
    html(page->out, "<dt>Duration<dd>$d\n", page->to - page->from);
    put_fact(page->out, "State", state);
    html(page->out, "</dl>\n");
}

static void put_circumstances(const struct page *page)
{
    html(page->out, "<dl>");
    put_fact(page->out, "Site", json_text(page->report->exam, "site"));
    put_fact(page->out, "Side", json_text(page->report->exam, "side"));
    if (page->report->exam) {
        html(page->out, "<dt>Examiner<dd>");
        put_examiner(page->out, page->report->exam);
        html(page->out, "\n");
    }
    page_device_facts(page);
    put_fact(page->out, "Source", json_text(page->report->session, "source"));
    html(page->out, "</dl>\n");
}

static void put_remark(FILE *out, const char *heading, const char *text)
{
    if (*text)
        html(out, "<p class=\"remark\"><b>$t.</b> $p</p>\n", heading, text);
}

void page_facts(const struct page *page)
{
    const cJSON *exam = page->report->exam;

    html(page->out, "<div class=\"facts\">\n");
    put_subject(page);
    put_recording_facts(page);
    put_circumstances(page);
    html(page->out, "</div>\n");

    page_calibrations(page);
    put_remark(page->out, "Note", json_text(page->report->session, "note"));
    put_remark(page->out, "Comment", json_text(exam, "comment"));
    if (json_is_true(exam, "excluded"))
        html(page->out, "<p class=\"notice\"><b>Excluded.</b> This examination does not count in trends, "
                        "in comparisons or in its visit's report.</p>\n");
}
