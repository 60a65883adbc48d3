/* The chart as inline SVG: a strip for each trace over a common time axis, with phases, points and markers.
 */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "formats/report/strip.h"

/* In the SVG's units, which print at about a quarter of a millimetre. */
enum { WIDTH = 700, LEFT = 58, RIGHT = 8, WINDOW_GAP = 10, HEAD = 38, FOOT = 30, STRIP_GAP = 12 };
enum { TALLEST_STRIP = 250, LOWEST_STRIP = 44, TICK_SPACING = 52, MOST_MARKERS = 200 };
enum { PHASE_TOP = 14, PHASE_LINE = 23, POINT_LINE = 34, LINE_HEIGHT = 10 }; /* within the head */
static const double CLOCK_FROM_S = 3600; /* a longer chart shows the time of day */

static bool shows_clock(const struct axis *time)
{
    return time->high - time->low >= CLOCK_FROM_S;
}

static void draw_tick_text(FILE *out, const struct axis *time, double t, double elapsed_s)
{
    if (shows_clock(time))
        html(out, time->step >= 43200 ? "$m" : "$M", t);
    else if (time->step < 1)
        html(out, "$g", elapsed_s);
    else
        fprintf(out, "%ld:%02ld", lround(elapsed_s) / 60, lround(elapsed_s) % 60);
}

static void draw_time_axis(const struct page *page, const struct axis *time, double y)
{
    double origin = shows_clock(time) ? local_midnight(time->low) : page->from;
    for (long i = lround(ceil((time->low - origin) / time->step));; i++) {
        double elapsed_s = (double)i * time->step, x = axis_place(time, origin + elapsed_s);
        if (origin + elapsed_s > time->high)
            return;
        html(page->out, "<path class=\"axis\" d=\"M$x $xv3\"/><text class=\"tick middle\" x=\"$x\" y=\"$x\">",
             x, y, x, y + 12);
        draw_tick_text(page->out, time, origin + elapsed_s, elapsed_s);
        html(page->out, "</text>\n");
    }
}

static void draw_phase(FILE *out, const struct axis *time, const cJSON *phase, const char *label, bool shaded,
                       double bottom)
{
    double from = json_number(phase, "from"), to = json_number(phase, "to");
    double left = axis_place(time, from), right = axis_place(time, to);
    strip_shade(out, shaded ? "phase" : "phase light", time, from, to, PHASE_TOP, bottom);
    if (right - left >= (LETTER_WIDTH - 1) * (double)strlen(label))
        html(out, "<text class=\"tick middle\" x=\"$x\" y=\"$i\">$w</text>\n", (left + right) / 2, PHASE_LINE,
             label);
}

static void draw_phases(const struct page *page, const struct window *window, const struct axis *time,
                        double bottom)
{
    const cJSON *phase;
    bool shaded = false;
    cJSON_ArrayForEach (phase, json_member(page->report->exam, "phases")) {
        if (*window->part && !json_text_is(phase, "part", window->part))
            continue;
        char label[LABEL_SIZE];
        bool names_part = !*window->part && *json_text(phase, "part");
        draw_phase(page->out, time, phase, names_part ? json_text(phase, "part") : bare_label(phase, label),
                   shaded || names_part, bottom);
        shaded = !shaded;
    }
}

static void draw_points(const struct page *page, const struct axis *time, double bottom)
{
    const cJSON *point;
    double taken_x = -INFINITY;
    int line = 0;
    cJSON_ArrayForEach (point, json_member(page->report->exam, "points")) {
        double t = json_number(point, "t"), x = axis_place(time, t);
        if (!(t >= time->low - 0.001 && t <= time->high + 0.001))
            continue;
        char label[LABEL_SIZE];
        double half = LETTER_WIDTH * (double)strlen(bare_label(point, label)) / 2;
        double middle = fmax(fmin(x, time->end - half), time->start + half);
        line = middle - half < taken_x ? (line + 1) % 3 : 0;
        taken_x = middle + half;
        html(page->out, "<path class=\"point\" d=\"M$x $iV$x\"/>", x, HEAD - 2, bottom);
        html(page->out, "<text class=\"note dark middle\" x=\"$x\" y=\"$i\">$t$t</text>\n", middle,
             POINT_LINE + LINE_HEIGHT * line, label, json_is_true(point, "moved") ? "*" : "");
    }
}

/* Numbered as in the table of markers. */
static void draw_markers(const struct page *page, const struct axis *time, double bottom)
{
    const cJSON *marker;
    int number = 0;
    cJSON_ArrayForEach (marker, json_member(page->report->session, "markers")) {
        double t = json_number(marker, "t"), x = axis_place(time, t);
        if (!page_has_marker(page, marker) || ++number > MOST_MARKERS || t < time->low || t > time->high)
            continue;
        html(page->out,
             "<path class=\"marker\" d=\"M$x 12V$x\"/><circle class=\"flag\" cx=\"$x\" cy=\"6.5\" r=\"6\"/>"
             "<text class=\"tick middle\" x=\"$x\" y=\"9.5\">$i</text>\n",
             x, bottom, x, x, number);
    }
}

static void draw_row(struct chart_row *row, double strip_height)
{
    struct page *page = row->page;
    double bottom = HEAD + (strip_height + STRIP_GAP) * (double)page->trace_count - STRIP_GAP;
    html(page->out, "<svg viewBox=\"0 0 $i $x\" role=\"img\" aria-label=\"The recorded traces over time\">\n",
         WIDTH, bottom + FOOT);
    for (size_t i = 0; i < row->count; i++)
        draw_phases(page, &row->windows[i], &row->times[i], bottom);
    for (size_t i = 0; i < page->trace_count; i++) {
        double top = HEAD + (strip_height + STRIP_GAP) * (double)i;
        strip_draw(row, &page->traces[i], top, top + strip_height);
    }
    for (size_t i = 0; i < row->count; i++) {
        const struct axis *time = &row->times[i];
        html(page->out, "<text class=\"title\" x=\"$x\" y=\"9\">$w</text>", (time->start + time->end) / 2,
             row->windows[i].part);
        draw_points(page, time, bottom);
        draw_markers(page, time, bottom);
        draw_time_axis(page, time, bottom);
    }
    html(page->out, "<text class=\"tick middle\" x=\"$i\" y=\"$x\">", (WIDTH + LEFT) / 2, bottom + FOOT - 4);
    if (shows_clock(row->times))
        html(page->out, "Time of day");
    else
        html(page->out, "Time since $T ($t)", page->from, row->times->step < 1 ? "s" : "min:s");
    html(page->out, "</text></svg>\n");
}

static struct chart_row lay_out_row(struct page *page, size_t first, size_t columns)
{
    size_t left = page->window_count - first;
    struct chart_row row = {
        .page = page,
        .windows = &page->windows[first],
        .count = left < columns ? left : columns,
    };
    double pitch = (double)(WIDTH - LEFT - RIGHT + WINDOW_GAP) / (double)columns, width = pitch - WINDOW_GAP;
    for (size_t i = 0; i < row.count; i++) {
        double start = LEFT + pitch * (double)i;
        row.times[i] = axis_for_time(row.windows[i].from, row.windows[i].to, (int)(width / TICK_SPACING) + 1,
                                     start, start + width);
    }
    return row;
}

/* The strips get what the tables leave of an A4 page. The figures are from printing. */
static double height_for_strips(const struct page *page)
{
    const struct report *report = page->report;
    double results = cJSON_GetArraySize(json_member(report->exam, "results"));
    double values = report->exam ? 0 : (double)page->trace_count;
    double taken = fmin(14 * results, 140) + 17 * values + 70 * cJSON_GetArraySize(report->exams) +
                   20 * page_longest_listing(page);
    return fmin(fmax(450 - taken, 150), 340);
}

void page_chart(struct page *page)
{
    if (page->trace_count == 0) {
        html(page->out, "<p class=\"notice\">There are no values to draw.</p>\n");
        return;
    }
    size_t rows = (page->window_count + WINDOWS_IN_A_ROW - 1) / WINDOWS_IN_A_ROW;
    size_t columns = (page->window_count + rows - 1) / rows;
    double room =
        (height_for_strips(page) - (HEAD + FOOT) * (double)(rows - 1)) / (double)(rows * page->trace_count);
    html(page->out, "<figure>\n");
    for (size_t first = 0; first < page->window_count; first += columns) {
        struct chart_row row = lay_out_row(page, first, columns);
        draw_row(&row, fmin(fmax(room - STRIP_GAP, LOWEST_STRIP), TALLEST_STRIP));
    }
    html(page->out, "<figcaption>The line is the mean, and the pale band the range; rare spikes are cut off. "
                    "Grey marks a gap, and a red bar under the axis an alarm.</figcaption></figure>\n");
}
