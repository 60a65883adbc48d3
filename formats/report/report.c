/* The page's frame: its heading, who and what it is about, and its foot. */
#include <string.h>

#include "base/json.h"
#include "formats/report/page.h"

/* report.css, which the build embeds. */
extern const char report_css[];

static const char *title_of(const struct report *report)
{
    if (report->exam)
        return json_text(report->exam, "title");
    return "Recording";
}

static void put_head(const struct page *page)
{
    const struct report *report = page->report;
    const cJSON *about = report->exam ? report->exam : report->session;
    FILE *out = page->out;

    html(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n");
    html(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n");
    html(out, "<meta http-equiv=\"Content-Security-Policy\" content=\"$t\">\n", REPORT_POLICY);
    /* Browsers name the PDF after the title, so that leaves the subject out. */
    html(out, "<title>$t $I</title>\n", title_of(report), json_number(about, "id"));
    fprintf(out, "<style>%s</style></head>\n", report_css);
}

static void put_header(const struct page *page)
{
    const struct report *report = page->report;
    double session_id = json_number(report->session, "id");
    FILE *out = page->out;

    html(out, "<header><div><h1>$t</h1>", title_of(report));
    if (report->exam)
        html(out, "<p>Examination $I, in session $I</p>", json_number(report->exam, "id"), session_id);
    else
        html(out, "<p>Session $I</p>", session_id);
    html(out, "</div><p class=\"research\"><b>For research use only</b><br>");
    html(out, "Not from a certified medical device</p></header>\n");
}

/* One that is empty is left out. */
static void put_fact(FILE *out, const char *name, const char *text)
{
    if (*text)
        html(out, "<dt>$t<dd>$t\n", name, text);
}

static void put_subject(const struct page *page)
{
    const cJSON *subject = page->report->subject;
    const cJSON *exam = page->report->exam;
    const char *code = json_text(page->report->session, "subject");

    html(page->out, "<dl><dt>Subject<dd><b>$t</b>\n", *code ? code : "not named");
    put_fact(page->out, "Name", json_text(subject, "name"));
    put_fact(page->out, "Born", json_text(subject, "birth_date"));
    put_fact(page->out, "Sex", json_text(subject, "sex"));
    put_fact(page->out, "Site", json_text(exam, "site"));
    put_fact(page->out, "Side", json_text(exam, "side"));
    html(page->out, "</dl>\n");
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
    put_fact(page->out, "Examiner", json_text(exam, "started_by"));
    put_fact(page->out, "From file", json_text(session, "source"));
    html(page->out, "</dl>\n");
}

static bool replaces_calibration(const cJSON *event, const char *device)
{
    return json_text_is(event, "kind", "calibration_replaced") && json_text_is(event, "device", device);
}

/* A session keeps a device's last calibration, and each one before that in the event that replaced it.
 * The caller deletes the result. */
static cJSON *calibration_at_end(const struct page *page, const cJSON *device)
{
    const char *name = json_text(device, "name");
    const cJSON *event;
    cJSON_ArrayForEach (event, json_member(page->report->session, "events")) {
        if (replaces_calibration(event, name) && json_number(event, "t") > page->to)
            return cJSON_Parse(json_text(event, "text"));
    }
    return cJSON_Duplicate(json_member(device, "calibration"), true);
}

static bool calibration_changed(const struct page *page, const char *device)
{
    const cJSON *event;
    cJSON_ArrayForEach (event, json_member(page->report->session, "events")) {
        double t = json_number(event, "t");
        if (replaces_calibration(event, device) && t >= page->from && t <= page->to)
            return true;
    }
    return false;
}

static bool is_drawn(const struct page *page, const char *device, const char *name)
{
    for (size_t i = 0; i < page->trace_count; i++) {
        const struct report_channel *channel = &page->traces[i].channel;
        if (strcmp(channel->device, device) == 0 && strcmp(channel->name, name) == 0)
            return true;
    }
    return false;
}

/* The last calibration that was made before the page ends. */
static void put_calibration_made(const struct page *page, const cJSON *device)
{
    const cJSON *last = NULL;
    const cJSON *made;
    cJSON_ArrayForEach (made, json_member(device, "calibration_made")) {
        double t = json_number(made, "t");
        /* A later one has replaced the record of what held then. */
        if (t > page->to)
            return;
        if (!last || t > json_number(last, "t"))
            last = made;
    }
    if (last)
        html(page->out, "; last changed $D by $t", json_number(last, "t"), json_text(last, "by"));
}

static void put_device(const struct page *page, const cJSON *device)
{
    const char *name = json_text(device, "name");
    html(page->out, "<dt>Device<dd>$t <small>$t</small>\n", name, json_text(device, "driver"));

    cJSON *calibration = calibration_at_end(page, device);
    html(page->out, "<dt>Calibration<dd>");
    if (cJSON_GetArraySize(calibration) > 0)
        html_members(page->out, calibration);
    else
        html(page->out, "none stored");
    put_calibration_made(page, device);

    if (calibration_changed(page, name))
        html(page->out, "; changed meanwhile");
    if (is_drawn(page, name, "flow"))
        html(page->out, "; flow is in arbitrary units");

    /* Only the presence of `spo2_calibrated` counts. Its value is about the session's end, and the
     * examination may have ended under an earlier calibration. */
    bool derives_spo2 = json_member(device, "spo2_calibrated") != NULL;
    bool has_curve = json_member(calibration, "spo2_curve") != NULL;
    if (is_drawn(page, name, "spo2_pct") && derives_spo2 && !has_curve)
        html(page->out, "; <b>SpO2 is uncalibrated</b>");
    cJSON_Delete(calibration);
}

static void put_facts(const struct page *page)
{
    const cJSON *session = page->report->session;

    html(page->out, "<div class=\"facts\">\n");
    put_subject(page);
    put_recording_facts(page);

    html(page->out, "<dl>");
    const cJSON *device;
    cJSON_ArrayForEach (device, json_member(session, "devices")) {
        if (page_has_device(page, json_text(device, "name")))
            put_device(page, device);
    }
    html(page->out, "</dl></div>\n");

    const char *note = json_text(session, "note");
    if (*note)
        html(page->out, "<p class=\"remark\"><b>Note.</b> $t</p>\n", note);
}

static void put_footer(const struct page *page)
{
    html(page->out, "<footer><span>For research use only. Not for diagnosis or treatment.</span>");
    html(page->out, "<span>Made by perfusiond $t for $t on $D</span></footer>\n", PERFUSION_VERSION,
         page->report->actor, page->report->now);
}

void report_write(const struct report *report)
{
    struct page page = {.report = report, .out = report->out};
    page_lay_out(&page);

    put_head(&page);
    html(page.out, "<body><main>\n");
    put_header(&page);
    put_facts(&page);
    if (report->exam)
        page_exam_results(&page);

    html(page.out, "<h2>Traces</h2>\n");
    page_chart(&page);
    /* A session's values are summed up while its chart is drawn, so they must come after it. */
    if (!report->exam)
        page_session_results(&page);

    page_dips(&page);
    page_timeline(&page);
    page_method(&page);
    put_footer(&page);
    html(page.out, "</main></body></html>\n");
}
