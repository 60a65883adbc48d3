/* What a page's chart shows: which channels, over which spans. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "formats/report/page.h"

/* These three are choices of appearance. */
/* Over a longer span, the beats of a pulse wave merge into a bar. */
static const double LONGEST_WAVE_S = 180;
/* What a window shows before and after its phases, as a share of their span. */
static const double EXAM_MARGIN = 0.3;
static const double LIMB_MARGIN = 0.12;

struct preferred_channel {
    const char *name;
    const char *unless; /* a channel that says the same, better */
    bool is_wave;
};

/* The channels that say most about a session, best first. */
static const struct preferred_channel preferred_channels[] = {
    {.name = "perfusion_pu"},
    {.name = "flow", .unless = "perfusion_pu"},
    {.name = "spo2_pct"},
    {.name = "o2hb_um"},
    {.name = "hhb_um"},
    {.name = "ch1_elongation_pct"},
    {.name = "ch2_elongation_pct"},
    {.name = "cuff_mmhg"},
    {.name = "pressure_mmhg"},
    {.name = "pulse_bpm"},
    {.name = "ch1_photocell_v", .is_wave = true},
    {.name = "ch2_photocell_v", .is_wave = true},
    {.name = "pleth", .is_wave = true},
};

bool page_has_device(const struct page *page, const char *device)
{
    const cJSON *exam = page->report->exam;
    if (!exam || json_text_is(exam, "device", device))
        return true;

    const cJSON *trace;
    cJSON_ArrayForEach (trace, json_member(exam, "traces")) {
        if (json_text_is(trace, "device", device))
            return true;
    }
    return false;
}

bool page_has_several_devices(const struct page *page)
{
    return cJSON_GetArraySize(json_member(page->report->session, "devices")) > 1;
}

static const cJSON *find_stream(const struct page *page, const char *device, const char *name)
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
    return json_find_named(json_member(stream, "channels"), name);
}

static bool has_values(const struct page *page, const struct report_channel *channel)
{
    const struct report *report = page->report;
    struct report_point whole;
    size_t count = report->read(report->context, channel, page->from, page->to, &whole, 1);
    return count == 1 && whole.count > 0;
}

static const char *channel_label(const cJSON *channel)
{
    const char *label = json_text_or_null(channel, "label");
    if (label)
        return label;
    return json_text(channel, "name");
}

/* Adds nothing where the channel is missing or has no values, or the chart is full. */
static void add_trace(struct page *page, const cJSON *stream, const cJSON *channel, const char *label,
                      const char *input)
{
    if (!channel || page->trace_count == MOST_TRACES)
        return;

    struct trace trace = {
        .channel.device = json_text(stream, "device"),
        .channel.stream = json_text(stream, "name"),
        .channel.name = json_text(channel, "name"),
        .label = label,
        .is_uncalibrated = !input[0] && json_text_is(channel, "name", "flow"),
        .unit = json_text(channel, "unit"),
        .input = input,
        .rate_hz = json_number(stream, "rate_hz"),
    };
    if (has_values(page, &trace.channel))
        page->traces[page->trace_count++] = trace;
}

/* From every stream that has the channel. A pulse wave that is too long to read is drawn only as a last
 * resort. */
static void add_preferred_traces(struct page *page, const struct preferred_channel *preferred)
{
    bool is_unreadable = preferred->is_wave && page->to - page->from > LONGEST_WAVE_S;
    if (is_unreadable && page->trace_count > 0)
        return;

    const cJSON *stream;
    cJSON_ArrayForEach (stream, json_member(page->report->session, "streams")) {
        bool has_better = preferred->unless && find_channel(stream, preferred->unless);
        const cJSON *channel = find_channel(stream, preferred->name);
        if (!has_better)
            add_trace(page, stream, channel, channel_label(channel), "");
    }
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
    for (size_t i = 0; i < COUNT_OF(preferred_channels); i++)
        add_preferred_traces(page, &preferred_channels[i]);

    /* A board or an imported table that has none of those is drawn with whatever it has. */
    size_t preferred_count = page->trace_count;
    const cJSON *stream;
    cJSON_ArrayForEach (stream, json_member(page->report->session, "streams")) {
        if (device_is_drawn(page, json_text(stream, "device"), preferred_count))
            continue;

        const cJSON *channel;
        cJSON_ArrayForEach (channel, json_member(stream, "channels"))
            add_trace(page, stream, channel, channel_label(channel), "");
    }
}

static void choose_exam_traces(struct page *page)
{
    const cJSON *trace;
    cJSON_ArrayForEach (trace, json_member(page->report->exam, "traces")) {
        const cJSON *stream = find_stream(page, json_text(trace, "device"), json_text(trace, "stream"));
        const cJSON *channel = find_channel(stream, json_text(trace, "channel"));
        add_trace(page, stream, channel, json_text(trace, "label"), json_text(trace, "input"));
    }
}

static struct window whole_window(const struct page *page, const char *part)
{
    return (struct window){.from = page->from, .to = page->to, .part = part};
}

/* The phases of a part, or with "" all of them, and a little around. Without any, the whole page's span. */
static struct window window_around(const struct page *page, const char *part, double margin_share)
{
    double from = NAN;
    double to = NAN;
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
    if (window.to > window.from)
        return window;
    return whole_window(page, part);
}

/* The phases of one limb follow each other. */
static void add_limb_windows(struct page *page)
{
    const char *limb = "";
    const cJSON *phase;
    cJSON_ArrayForEach (phase, json_member(page->report->exam, "phases")) {
        if (page->window_count == MOST_WINDOWS)
            return;
        if (json_text_is(phase, "part", limb))
            continue;

        limb = json_text(phase, "part");
        page->windows[page->window_count++] = window_around(page, limb, LIMB_MARGIN);
    }
}

static void choose_exam_windows(struct page *page)
{
    const cJSON *exam = page->report->exam;

    /* Moving the cuff takes longer than a reading, so an index gets a window for each limb. */
    if (json_text_is(exam, "kind", "ankle_toe_index"))
        add_limb_windows(page);
    if (page->window_count > 0)
        return;

    /* What was recorded while the sensors were being put on is left out. */
    struct window window = window_around(page, "", EXAM_MARGIN);
    const cJSON *first_step = cJSON_GetArrayItem(json_member(exam, "steps"), 0);
    double first_step_end = json_number(first_step, "to");
    if (json_text_is(first_step, "name", "prepare") && first_step_end < window.to)
        window.from = fmax(window.from, first_step_end);
    page->windows[page->window_count++] = window;
}

static void choose_span(struct page *page)
{
    const struct report *report = page->report;
    const cJSON *about = report->exam ? report->exam : report->session;
    page->from = json_number(about, "start");
    page->to = json_number(about, "end");

    /* A session that is still recording goes as far as its last sample. */
    if (isnan(page->to)) {
        const cJSON *stream;
        cJSON_ArrayForEach (stream, json_member(report->session, "streams"))
            page->to = fmax(page->to, json_number(stream, "last"));
    }

    /* An axis needs a span that is not empty. */
    page->to = fmax(page->to, page->from + TIME_RESOLUTION_S);
}

void page_lay_out(struct page *page)
{
    choose_span(page);
    if (page->report->exam) {
        choose_exam_traces(page);
        choose_exam_windows(page);
    } else {
        choose_session_traces(page);
        page->windows[page->window_count++] = whole_window(page, "");
    }
}
