#include "formats/report/strip.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/json.h"

enum { ROW_POINTS = 1000, TICK_SPACING = 22 };

struct curve {
    struct report_point *points;
    size_t count;
    double longest_step_s; /* beyond this, samples are missing */
};

static struct curve read_curve(const struct chart_row *row, const struct trace *trace, size_t window,
                               struct report_point *points)
{
    const struct report *report = row->page->report;
    const struct axis *time = &row->times[window];
    size_t room = ROW_POINTS / row->count;
    double period_s = isnan(trace->rate_hz) ? 1 : 1 / trace->rate_hz;
    return (struct curve){
        .points = points,
        .count = report->read(report->context, &trace->channel, time->low, time->high, points, room),
        .longest_step_s = 2.5 * fmax(period_s, (time->high - time->low) / (double)room),
    };
}

static void add_to_whole(struct report_point *whole, const struct report_point *point)
{
    whole->min = whole->count ? fmin(whole->min, point->min) : point->min;
    whole->max = whole->count ? fmax(whole->max, point->max) : point->max;
    whole->count += point->count;
    whole->mean += (point->mean - whole->mean) * (double)point->count / (double)whole->count;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Takes in every mean and every line, but not the rarest spikes, which would flatten the rest. */
static struct axis choose_scale(const struct page *page, struct trace *trace,
                                const struct report_point *points, size_t count, double top, double bottom)
{
    double extremes[2 * ROW_POINTS], low = NAN, high = NAN;
    size_t known = 0;
    for (const struct report_point *point = points; point < points + count; point++) {
        if (point->count == 0)
            continue;
        add_to_whole(&trace->whole, point);
        low = fmin(low, point->mean);
        high = fmax(high, point->mean);
        extremes[known++] = point->min;
        extremes[known++] = point->max;
    }
    qsort(extremes, known, sizeof *extremes, compare);
    bool is_saturation = strcmp(trace->channel.name, "spo2_pct") == 0;
    size_t spikes = is_saturation ? 0 : known / 200;
    low = known ? fmin(low, extremes[spikes]) : 0;
    high = known ? fmax(high, extremes[known - 1 - spikes]) : 1;
    const cJSON *line;
    cJSON_ArrayForEach (line, json_member(page->report->exam, "lines")) {
        if (json_text_is(line, "input", trace->input)) {
            low = fmin(low, fmin(json_number(line, "from_value"), json_number(line, "to_value")));
            high = fmax(high, fmax(json_number(line, "from_value"), json_number(line, "to_value")));
        }
    }
    return axis_for_values(is_saturation ? fmin(low, 90) : low, is_saturation ? fmax(high, 100) : high,
                           (int)fmax(2, (bottom - top) / TICK_SPACING), bottom, top);
}

static void draw_run(FILE *out, const struct axis *time, const struct axis *scale,
                     const struct report_point *points, size_t count)
{
    html(out, "<path class=\"range\" d=\"M");
    for (size_t i = 0; i < 2 * count; i++) {
        const struct report_point *point = &points[i < count ? i : 2 * count - 1 - i];
        html(out, "$x $x ", axis_place(time, point->t),
             axis_place(scale, i < count ? point->max : point->min));
    }
    html(out, "Z\"/><path class=\"curve\" d=\"M");
    for (size_t i = 0; i < count; i++)
        html(out, "$x $x ", axis_place(time, points[i].t), axis_place(scale, points[i].mean));
    html(out, "h0\"/>\n"); /* so that a single point shows */
}

/* Nothing is drawn across time without a value. */
static void draw_curve(FILE *out, const struct axis *time, const struct axis *scale,
                       const struct curve *curve)
{
    const struct report_point *points = curve->points;
    for (size_t first = 0, end = 1; first < curve->count; first = end++) {
        if (points[first].count == 0)
            continue;
        while (end < curve->count && points[end].count > 0 &&
               points[end].t - points[end - 1].t <= curve->longest_step_s)
            end++;
        draw_run(out, time, scale, points + first, end - first);
    }
}

static void draw_grid(FILE *out, const struct axis *time, const struct axis *scale, bool with_numbers)
{
    double first = ceil(scale->low / scale->step - 1e-6), last = floor(scale->high / scale->step + 1e-6);
    for (long i = 0; i <= lround(last - first); i++) {
        double value = (first + (double)i) * scale->step, y = axis_place(scale, value);
        html(out, "<path class=\"grid\" d=\"M$x $xH$x\"/>", time->start, y, time->end);
        if (with_numbers)
            html(out, "<text class=\"tick end\" x=\"$x\" y=\"$x\">$g</text>", time->start - 4, y + 3, value);
    }
    html(out, "<path class=\"axis\" d=\"M$x $xV$xH$x\"/>\n", time->start, scale->end, scale->start,
         time->end);
}

static void draw_lines(const struct page *page, const struct trace *trace, const struct axis *time,
                       const struct axis *scale)
{
    const cJSON *line;
    const char *labelled = "";
    cJSON_ArrayForEach (line, json_member(page->report->exam, "lines")) {
        double from = json_number(line, "from"), to = json_number(line, "to");
        if (!json_text_is(line, "input", trace->input) || !(to > time->low && from < time->high))
            continue;
        double x = axis_place(time, from), y = axis_place(scale, json_number(line, "from_value"));
        html(page->out, "<path class=\"line\" d=\"M$x $xL$x $x\"/>", x, y, axis_place(time, to),
             axis_place(scale, json_number(line, "to_value")));
        if (json_text_is(line, "label", labelled))
            continue;
        labelled = json_text(line, "label");
        bool is_dot = axis_place(time, to) - x < 6;
        html(page->out, "<text class=\"note\" x=\"$x\" y=\"$x\">$t</text>\n",
             fmin(is_dot ? x + 9 : x + 3, time->end - LETTER_WIDTH * (double)strlen(labelled)),
             is_dot                ? y + 3
             : y < scale->end + 10 ? y + 11
                                   : y - 4,
             labelled);
    }
}

void strip_shade(FILE *out, const char *style, const struct axis *time, double from, double to, double top,
                 double bottom)
{
    double x = axis_place(time, from);
    if (to > time->low && from < time->high)
        html(out, "<rect class=\"$t\" x=\"$x\" y=\"$x\" width=\"$x\" height=\"$x\"/>\n", style, x, top,
             fmax(axis_place(time, to) - x, 1), bottom - top);
}

static void draw_gaps_and_alarms(const struct page *page, const struct trace *trace, const struct axis *time,
                                 const struct axis *scale)
{
    const cJSON *gap, *alarm;
    cJSON_ArrayForEach (gap, json_member(page->report->session, "gaps")) {
        if (json_text_is(gap, "device", trace->channel.device))
            strip_shade(page->out, "gap", time, json_number(gap, "from"),
                        fmin(json_number(gap, "to"), page->to), scale->end, scale->start);
    }
    cJSON_ArrayForEach (alarm, json_member(page->report->session, "alarms")) {
        if (json_text_is(alarm, "device", trace->channel.device) &&
            json_text_is(alarm, "channel", trace->channel.name))
            strip_shade(page->out, "alarm", time, json_number(alarm, "raised"), page_alarm_end(page, alarm),
                        scale->start + 0.5,
                        scale->start + (json_text_is(alarm, "priority", "high") ? 4.5 : 2.5));
    }
}

static void draw_title(const struct page *page, const struct trace *trace, double middle)
{
    bool names_device =
        !page->report->exam && cJSON_GetArraySize(json_member(page->report->session, "devices")) > 1;
    html(page->out, "<text class=\"title\" transform=\"translate(9 $x)rotate(-90)\">$t", middle,
         trace->label);
    if (*trace->unit || names_device)
        html(page->out, "<tspan class=\"tick\" x=\"0\" dy=\"10\">$u$t$t</tspan>", trace->unit,
             *trace->unit && names_device ? "\u00a0·\u00a0" : "", names_device ? trace->channel.device : "");
    html(page->out, "</text>\n");
}

void strip_draw(const struct chart_row *row, struct trace *trace, double top, double bottom)
{
    const struct page *page = row->page;
    struct report_point points[ROW_POINTS] = {0};
    struct curve curves[WINDOWS_IN_A_ROW];
    size_t count = 0;
    for (size_t i = 0; i < row->count; i++) {
        curves[i] = read_curve(row, trace, i, points + count);
        count += curves[i].count;
    }
    struct axis scale = choose_scale(page, trace, points, count, top, bottom);
    draw_title(page, trace, (top + bottom) / 2);
    for (size_t i = 0; i < row->count; i++) {
        draw_grid(page->out, &row->times[i], &scale, i == 0);
        draw_gaps_and_alarms(page, trace, &row->times[i], &scale);
        draw_curve(page->out, &row->times[i], &scale, &curves[i]);
        draw_lines(page, trace, &row->times[i], &scale);
    }
}
