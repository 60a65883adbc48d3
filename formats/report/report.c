/* The page's frame: its heading, who and what it is about, and its foot. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "formats/report/page.h"

static void put_head(const struct page *page)
{
    const struct report *report = page->report;
    const char *title = report->exam ? json_text(report->exam, "title") : "Recording";
    double session = json_number(report->session, "id"), exam = json_number(report->exam, "id");
    /* Browsers name the PDF after the title, so that leaves the subject out. */
    html(page->out,
         "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
         "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
         "<meta http-equiv=\"Content-Security-Policy\" content=\"$t\">\n<title>$t $I</title>\n<style>",
         REPORT_POLICY, title, report->exam ? exam : session);
    fputs(report_style, page->out);
    html(page->out, "</style></head>\n<body><main>\n<header><div><h1>$t</h1><p>", title);
    html(page->out, report->exam ? "Examination $I, in session $I" : "Session $I",
         report->exam ? exam : session, session);
    html(page->out, "</p></div><p class=\"research\"><b>For research use only</b><br>"
                    "Not from a certified medical device</p></header>\n");
}

/* One that is empty is left out. */
static void put_fact(FILE *out, const char *name, const char *text)
{
    if (*text)
        html(out, "<dt>$t<dd>$t\n", name, text);
}

static void put_subject(const struct page *page)
{
    const cJSON *subject = page->report->subject, *exam = page->report->exam;
    const char *code = json_text(page->report->session, "subject");
    html(page->out, "<dl><dt>Subject<dd><b>$t</b>\n", *code ? code : "not named");
    put_fact(page->out, "Name", json_text(subject, "name"));
    put_fact(page->out, "Born", json_text(subject, "birth_date"));
    put_fact(page->out, "Sex", json_text(subject, "sex"));
    put_fact(page->out, "Site", json_text(exam, "site"));
    put_fact(page->out, "Side", json_text(exam, "side"));
    html(page->out, "</dl>\n");
}

static void put_course(const struct page *page)
{
    const cJSON *session = page->report->session, *exam = page->report->exam;
    html(page->out, "<dl><dt>Start<dd>$D <small>$Z</small>\n<dt>Duration<dd>$d\n", page->from, page->from,
         page->to - page->from);
    put_fact(page->out, "State",
             json_text_is(exam ? exam : session, "state", "recording")
                 ? "still recording"
                 : json_text(exam ? exam : session, "state"));
    put_fact(page->out, "Examiner", json_text(exam, "started_by"));
    put_fact(page->out, "From file", json_text(session, "source"));
    html(page->out, "</dl>\n");
}

/* A session keeps a device's last calibration, and each one before that in the event that replaced it. */
static cJSON *calibration_at_end(const struct page *page, const cJSON *device)
{
    const cJSON *event;
    cJSON_ArrayForEach (event, json_member(page->report->session, "events")) {
        if (json_text_is(event, "kind", "calibration_replaced") &&
            json_text_is(event, "device", json_text(device, "name")) && json_number(event, "t") > page->to)
            return cJSON_Parse(json_text(event, "text"));
    }
    return cJSON_Duplicate(json_member(device, "calibration"), true);
}

static bool calibration_changed(const struct page *page, const char *device)
{
    const cJSON *event;
    cJSON_ArrayForEach (event, json_member(page->report->session, "events")) {
        if (json_text_is(event, "kind", "calibration_replaced") && json_text_is(event, "device", device) &&
            json_number(event, "t") >= page->from && json_number(event, "t") <= page->to)
            return true;
    }
    return false;
}

static bool is_drawn(const struct page *page, const char *device, const char *channel)
{
    for (const struct trace *trace = page->traces; trace < page->traces + page->trace_count; trace++) {
        if (strcmp(trace->channel.device, device) == 0 && strcmp(trace->channel.name, channel) == 0)
            return true;
    }
    return false;
}

static void put_device(const struct page *page, const cJSON *device)
{
    const char *name = json_text(device, "name");
    cJSON *calibration = calibration_at_end(page, device);
    html(page->out, "<dt>Device<dd>$t <small>$t</small>\n<dt>Calibration<dd>", name,
         json_text(device, "driver"));
    html_members(page->out, calibration);
    html(page->out, cJSON_GetArraySize(calibration) == 0 ? "none stored" : "");
    if (calibration_changed(page, name))
        html(page->out, "; changed meanwhile");
    if (is_drawn(page, name, "flow"))
        html(page->out, "; flow is in arbitrary units");
    /* The examination may have ended under an earlier calibration than the session did. */
    if (is_drawn(page, name, "spo2_pct") && json_member(device, "spo2_calibrated") &&
        !json_member(calibration, "spo2_curve"))
        html(page->out, "; <b>SpO2 is uncalibrated</b>");
    cJSON_Delete(calibration);
}

static void put_facts(const struct page *page)
{
    const cJSON *session = page->report->session, *device;
    html(page->out, "<div class=\"facts\">\n");
    put_subject(page);
    put_course(page);
    html(page->out, "<dl>");
    cJSON_ArrayForEach (device, json_member(session, "devices")) {
        if (page_has_device(page, json_text(device, "name")))
            put_device(page, device);
    }
    html(page->out, "</dl></div>\n");
    if (*json_text(session, "note"))
        html(page->out, "<p class=\"remark\"><b>Note.</b> $t</p>\n", json_text(session, "note"));
}

void report_write(const struct report *report)
{
    struct page page = {.report = report, .out = report->out};
    page_lay_out(&page);
    put_head(&page);
    put_facts(&page);
    if (report->exam)
        page_exam_results(&page);
    html(page.out, "<h2>Traces</h2>\n");
    page_chart(&page);
    if (!report->exam)
        page_session_results(&page);
    page_timeline(&page);
    page_method(&page);
    html(page.out,
         "<footer><span>For research use only. Not for diagnosis or treatment.</span>"
         "<span>Made by perfusiond $t for $t on $D</span></footer>\n</main></body></html>\n",
         PERFUSION_VERSION, report->actor, report->now);
}
