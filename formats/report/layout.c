/* What a page's chart shows: which channels, over which spans. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "formats/report/page.h"

static const double LONGEST_WAVE_S = 180; /* over more, beats merge into a bar */

/* The channels that tell most about a session, best first. */
static const struct {
    const char *name, *label;
    const char *unless; /* a channel that says the same, better */
    bool is_wave;
} telling[] = {
    {.name = "perfusion_pu", .label = "Perfusion"},
    {.name = "flow", .label = "Flow, uncalibrated", .unless = "perfusion_pu"},
    {.name = "spo2_pct", .label = "SpO2"},
    {.name = "o2hb_um", .label = "O2Hb"},
    {.name = "hhb_um", .label = "HHb"},
    {.name = "ch1_elongation_pct", .label = "Elongation 1"},
    {.name = "ch2_elongation_pct", .label = "Elongation 2"},
    {.name = "cuff_mmhg", .label = "Cuff"},
    {.name = "pressure_mmhg", .label = "Pressure"},
    {.name = "pulse_bpm", .label = "Pulse"},
    {.name = "ch1_photocell_v", .label = "Photocell 1", .is_wave = true},
    {.name = "ch2_photocell_v", .label = "Photocell 2", .is_wave = true},
    {.name = "pleth", .label = "Pulse wave", .is_wave = true},
};

bool page_has_device(const struct page *page, const char *device)
{
    const cJSON *exam = page->report->exam, *trace;
    cJSON_ArrayForEach (trace, json_member(exam, "traces")) {
        if (json_text_is(trace, "device", device))
            return true;
    }
    return !exam || json_text_is(exam, "device", device);
}

static const cJSON *page_stream(const struct page *page, const char *device, const char *name)
{
    const cJSON *stream;
    cJSON_ArrayForEach (stream, json_member(page->report->session, "streams")) {
        if (json_text_is(stream, "device", device) && json_text_is(stream, "name", name))
            return stream;
    }
    return NULL;
}

static const cJSON *find_channel(const cJSON *stream, const char *name)
{
    const cJSON *channel;
    cJSON_ArrayForEach (channel, json_member(stream, "channels")) {
        if (json_text_is(channel, "name", name))
            return channel;
    }
    return NULL;
}

static void add_trace(struct page *page, const cJSON *stream, const cJSON *channel, const char *label,
                      const char *input)
{
    if (!channel || page->trace_count == MOST_TRACES)
        return;
    const struct report *report = page->report;
    struct trace trace = {
        .channel =
            {
                .device = json_text(stream, "device"),
                .stream = json_text(stream, "name"),
                .name = json_text(channel, "name"),
            },
        .label = label,
        .unit = json_text(channel, "unit"),
        .input = input,
        .rate_hz = json_number(stream, "rate_hz"),
    };
    struct report_point all;
    if (report->read(report->context, &trace.channel, page->from, page->to, &all, 1) == 1 && all.count > 0)
        page->traces[page->trace_count++] = trace;
}

static bool device_is_drawn(const struct page *page, const char *device, size_t among_first)
{
    for (size_t i = 0; i < among_first; i++) {
        if (strcmp(page->traces[i].channel.device, device) == 0)
            return true;
    }
    return false;
}

static void choose_session_traces(struct page *page)
{
    const cJSON *streams = json_member(page->report->session, "streams"), *stream, *channel;
    for (size_t i = 0; i < sizeof telling / sizeof *telling; i++) {
        if (telling[i].is_wave && page->trace_count > 0 && page->to - page->from > LONGEST_WAVE_S)
            continue;
        cJSON_ArrayForEach (stream, streams) {
            if (!telling[i].unless || !find_channel(stream, telling[i].unless))
                add_trace(page, stream, find_channel(stream, telling[i].name), telling[i].label, "");
        }
    }
    /* A board or a table with channels of its own. */
    size_t known = page->trace_count;
    cJSON_ArrayForEach (stream, streams) {
        if (device_is_drawn(page, json_text(stream, "device"), known))
            continue;
        cJSON_ArrayForEach (channel, json_member(stream, "channels"))
            add_trace(page, stream, channel, json_text(channel, "name"), "");
    }
}

static void choose_exam_traces(struct page *page)
{
    const cJSON *trace;
    cJSON_ArrayForEach (trace, json_member(page->report->exam, "traces")) {
        const cJSON *stream = page_stream(page, json_text(trace, "device"), json_text(trace, "stream"));
        add_trace(page, stream, find_channel(stream, json_text(trace, "channel")), json_text(trace, "label"),
                  json_text(trace, "input"));
    }
}

/* The phases of a part, or with "" all of them, and a little around. Without any, the whole page's span. */
static struct window window_around(const struct page *page, const char *part, double margin_share)
{
    double from = NAN, to = NAN;
    const cJSON *phase;
    cJSON_ArrayForEach (phase, json_member(page->report->exam, "phases")) {
        if (!*part || json_text_is(phase, "part", part)) {
            from = fmin(from, json_number(phase, "from"));
            to = fmax(to, json_number(phase, "to"));
        }
    }
    double margin = (to - from) * margin_share;
    struct window window = {
        .from = fmax(page->from, from - margin),
        .to = fmin(page->to, to + margin),
        .part = part,
    };
    return window.to > window.from ? window
                                   : (struct window){
                                         .from = page->from,
                                         .to = page->to,
                                         .part = part,
                                     };
}

/* Moving the cuff takes longer than a reading, so an index gets a window for each limb. */
static void choose_exam_windows(struct page *page)
{
    const cJSON *exam = page->report->exam, *phase,
                *first_step = cJSON_GetArrayItem(json_member(exam, "steps"), 0);
    cJSON_ArrayForEach (phase, json_member(exam, "phases")) {
        const char *last = page->window_count ? page->windows[page->window_count - 1].part : "";
        if (json_text_is(exam, "kind", "ankle_toe_index") && !json_text_is(phase, "part", last) &&
            page->window_count < MOST_WINDOWS)
            page->windows[page->window_count++] = window_around(page, json_text(phase, "part"), 0.12);
    }
    if (page->window_count > 0)
        return;
    struct window *window = &page->windows[page->window_count++];
    *window = window_around(page, "", 0.3);
    if (json_text_is(first_step, "name", "prepare") && json_number(first_step, "to") < window->to)
        window->from = fmax(window->from, json_number(first_step, "to"));
}

void page_lay_out(struct page *page)
{
    const struct report *report = page->report;
    const cJSON *about = report->exam ? report->exam : report->session, *stream;
    page->from = json_number(about, "start");
    page->to = json_number(about, "end");
    if (isnan(page->to)) {
        cJSON_ArrayForEach (stream, json_member(report->session, "streams"))
            page->to = fmax(page->to, json_number(stream, "last"));
    }
    page->to = fmax(page->to, page->from + 0.001);
    if (report->exam) {
        choose_exam_traces(page);
        choose_exam_windows(page);
    } else {
        choose_session_traces(page);
        page->windows[page->window_count++] = (struct window){
            .from = page->from,
            .to = page->to,
            .part = "",
        };
    }
}
