#include "formats/report/regions.h"

#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "formats/report/strip.h"
#include "protocol/time_units.h"

enum { TABLE_COLUMNS = 13 };

static bool is_same_channel(const cJSON *row, const cJSON *other)
{
    return json_text_is(row, "device", json_text(other, "device")) &&
           json_text_is(row, "stream", json_text(other, "stream")) &&
           json_text_is(row, "channel", json_text(other, "channel"));
}

static void put_channel(const struct page *page, const cJSON *row)
{
    FILE *out = page->out;
    const char *label = json_text_or_null(row, "label");
    const char *unit = json_text(row, "unit");
    html(out, "<tr class=\"channel\"><th colspan=\"$i\"><b>$w</b> <small>", TABLE_COLUMNS,
         label ? label : json_text(row, "channel"));
    if (*unit)
        html(out, "$u · ", unit);
    html(out, "$t</small>\n", page_device_label(page, json_text(row, "device")));
}

static void put_signed(FILE *out, double value)
{
    html(out, "<td>$t$n", value > 0 ? "+" : "", value);
}

/* As on the dashboard: "20.0 s", "2:10" or "1:02:10". Words would not fit the columns. */
static void put_length(FILE *out, double seconds)
{
    long whole_s = lround(seconds);
    long minutes = whole_s / S_PER_MINUTE;
    if (minutes == 0)
        fprintf(out, "<td>%.1f s", seconds);
    else if (whole_s < S_PER_HOUR)
        fprintf(out, "<td>%ld:%02ld", minutes, whole_s % S_PER_MINUTE);
    else
        fprintf(out, "<td>%ld:%02ld:%02ld", whole_s / S_PER_HOUR, whole_s % S_PER_HOUR / S_PER_MINUTE,
                whole_s % S_PER_MINUTE);
}

static void put_row(FILE *out, const cJSON *row)
{
    html(out, "<tr><th>$t$t", json_text(row, "name"), json_is_true(row, "scale_changed") ? " *" : "");
    html(out, "<td>$T", json_number(row, "from"));
    put_length(out, json_number(row, "duration_s"));
    put_length(out, json_number(row, "known_s"));

    static const char *const figures[] = {"mean", "sd", "median", "min", "max", "area"};
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        html(out, "<td>$n", json_number(row, figures[i]));
    put_signed(out, json_number(row, "slope_per_s") * S_PER_MINUTE);

    if (json_is_true(row, "reference")) {
        html(out, "<td colspan=\"2\"><small>reference</small>");
    } else if (json_is_true(row, "scale_differs")) {
        html(out, "<td colspan=\"2\"><small>other scale *</small>");
    } else {
        put_signed(out, json_number(row, "change"));
        put_signed(out, json_number(row, "change_pct"));
    }
    html(out, "\n");
}

void region_table_put(const struct page *page, const cJSON *rows)
{
    FILE *out = page->out;
    html(out,
         "<table class=\"parts regions\"><tr><th>Region<th>Start<th>Duration<th>With values<th>Mean<th>SD"
         "<th>Median<th>Min<th>Max<th>Area<th>Slope<th>Change<th>Change %\n");

    bool has_other_scale = false;
    const cJSON *previous = NULL;
    const cJSON *row;
    cJSON_ArrayForEach (row, rows) {
        if (!previous || !is_same_channel(row, previous))
            put_channel(page, row);
        put_row(out, row);
        has_other_scale |= json_is_true(row, "scale_changed") || json_is_true(row, "scale_differs");
        previous = row;
    }

    html(out,
         "</table>\n<p class=\"remark\"><small>The area is in the channel's unit times seconds, the slope "
         "per minute, and the change that of the mean. Gaps and artefacts are left out.");
    if (has_other_scale)
        html(out, " * The channel's scale was changed, so values before and after cannot be compared.");
    html(out, "</small></p>\n");
}

void page_regions(const struct page *page)
{
    const struct report *report = page->report;
    cJSON *rows = allocated(cJSON_CreateArray());
    for (size_t i = 0; i < page->trace_count; i++)
        report->read_regions(report->context, &page->traces[i].channel, rows);

    if (rows->child) {
        html(page->out, "<h2>Regions</h2>\n");
        region_table_put(page, rows);
    }
    cJSON_Delete(rows);
}

/* A name is cut to its region's width, but not to fewer letters than tell it from the others. A choice. */
enum { FEWEST_LETTERS = 8, NAME_LINES = 2, NAME_LINE_HEIGHT = 10, NAME_MARGIN = 2 };

/* `line_ends` has where the last name of each line ends. A name that finds no room is left out. */
static void draw_name(FILE *out, const char *name, const struct axis *time, double left, double right,
                      double y, double line_ends[NAME_LINES])
{
    char label[LABEL_SIZE];
    double room = fmax((right - left) / (LETTER_WIDTH - 1), FEWEST_LETTERS);
    text_clean(label, (size_t)fmin(room + 1, sizeof label), name, strlen(name));
    bool is_cut = strlen(label) < strlen(name);

    double width = (LETTER_WIDTH - 1) * (double)(strlen(label) + is_cut);
    double x = fmin(left + NAME_MARGIN, time->end - width);
    for (int line = 0; line < NAME_LINES; line++) {
        if (x < line_ends[line])
            continue;
        html(out, "<text class=\"tick dark\" x=\"$x\" y=\"$x\">$t$t</text>\n", x, y + NAME_LINE_HEIGHT * line,
             label, is_cut ? "…" : "");
        line_ends[line] = x + width;
        return;
    }
}

void regions_draw(const struct page *page, const struct axis *time, double top, double label_y, double bottom)
{
    /* An examination's chart shows its phases there. */
    if (page->report->exam)
        return;

    double line_ends[NAME_LINES] = {0};
    const cJSON *region;
    cJSON_ArrayForEach (region, json_member(page->report->session, "regions")) {
        double from = json_number(region, "from");
        double to = json_number(region, "to");
        if (!axis_overlaps(time, from, to))
            continue;
        strip_shade(page->out, "region", time, from, to, top, bottom);
        draw_name(page->out, json_text(region, "name"), time, axis_place(time, from), axis_place(time, to),
                  label_y, line_ends);
    }
}

static bool spoils(const cJSON *artefact, const char *device)
{
    return !json_text_or_null(artefact, "device") || json_text_is(artefact, "device", device);
}

void artefacts_draw(const struct page *page, const char *device, const struct axis *time, double top,
                    double bottom)
{
    const cJSON *artefact;
    cJSON_ArrayForEach (artefact, json_member(page->report->session, "artefacts")) {
        if (spoils(artefact, device))
            strip_shade(page->out, "artefact", time, json_number(artefact, "from"),
                        json_number(artefact, "to"), top, bottom);
    }
}

void blank_artefacts(const struct page *page, const char *device, struct report_point *points, size_t count)
{
    /* Both are in order of time. */
    size_t next = 0;
    const cJSON *artefact;
    cJSON_ArrayForEach (artefact, json_member(page->report->session, "artefacts")) {
        if (!spoils(artefact, device))
            continue;
        for (; next < count && points[next].t < json_number(artefact, "to"); next++) {
            if (points[next].t >= json_number(artefact, "from"))
                points[next].count = 0;
        }
    }
}

bool page_has_any_artefact(const struct page *page)
{
    const cJSON *artefact;
    cJSON_ArrayForEach (artefact, json_member(page->report->session, "artefacts")) {
        if (page_has_artefact(page, artefact))
            return true;
    }
    return false;
}

bool page_has_artefact(const struct page *page, const cJSON *artefact)
{
    const char *device = json_text_or_null(artefact, "device");
    bool is_within = json_number(artefact, "from") < page->to && json_number(artefact, "to") > page->from;
    return is_within && (!device || page_has_device(page, device));
}

void page_put_artefact(const struct page *page, const cJSON *artefact, int number)
{
    (void)number;
    double from = json_number(artefact, "from");
    html(page->out, "<tr><td>$T<td>$d<td>", from, json_number(artefact, "to") - from);

    const char *note = json_text(artefact, "note");
    page_put_device_prefix(page, artefact);
    html(page->out, "$t\n", *note ? note : "No note");
}
