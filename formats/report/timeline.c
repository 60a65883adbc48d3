/* Gaps, markers and alarms as tables. A long list is cut, and says so, so that the page stays one. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "formats/report/page.h"

static double gap_length(const struct page *page, const cJSON *gap)
{
    return fmin(json_number(gap, "to"), page->to) - fmax(json_number(gap, "from"), page->from);
}

static bool page_has_gap(const struct page *page, const cJSON *gap)
{
    return gap_length(page, gap) > 0 && page_has_device(page, json_text(gap, "device"));
}

/* An examination's own markers repeat its phases. */
bool page_has_marker(const struct page *page, const cJSON *marker)
{
    const char *title = json_text(page->report->exam, "title"), *text = json_text(marker, "text");
    if (!page->report->exam)
        return true;
    bool is_phase = strncmp(text, title, strlen(title)) == 0 && text[strlen(title)] == ':';
    return !is_phase && json_number(marker, "t") >= page->from && json_number(marker, "t") <= page->to;
}

double page_alarm_end(const struct page *page, const cJSON *alarm)
{
    return fmin(fmin(json_number(alarm, "cleared"), json_number(alarm, "ended")), page->to);
}

static bool page_has_alarm(const struct page *page, const cJSON *alarm)
{
    return json_number(alarm, "raised") <= page->to && page_alarm_end(page, alarm) >= page->from;
}

static void put_device(const struct page *page, const cJSON *entry)
{
    if (cJSON_GetArraySize(json_member(page->report->session, "devices")) > 1)
        html(page->out, "$t: ", json_text(entry, "device"));
}

static void put_gap(const struct page *page, const cJSON *gap, int number)
{
    (void)number;
    html(page->out, "<tr><td>$T<td>$d<td>", fmax(json_number(gap, "from"), page->from),
         gap_length(page, gap));
    put_device(page, gap);
    html(page->out, "$w\n", json_text(gap, "cause"));
}

static void put_marker(const struct page *page, const cJSON *marker, int number)
{
    html(page->out, "<tr><td><span class=\"flag\">$i</span><td>$T<td>$t\n", number, json_number(marker, "t"),
         json_text(marker, "text"));
}

static void put_alarm(const struct page *page, const cJSON *alarm, int number)
{
    (void)number;
    double raised = json_number(alarm, "raised");
    html(page->out, "<tr><td>$T<td>$d<td><b>$w</b> ", raised, page_alarm_end(page, alarm) - raised,
         json_text(alarm, "priority"));
    put_device(page, alarm);
    html(page->out, "$w",
         json_text(alarm, json_text_is(alarm, "category", "technical") ? "kind" : "message"));
    if (!isnan(json_number(alarm, "extreme")))
        html(page->out, ", worst $g", round(json_number(alarm, "extreme")));
    if (*json_text(alarm, "acknowledged_by"))
        html(page->out, "; acknowledged by $t", json_text(alarm, "acknowledged_by"));
}

struct listing {
    const char *key, *title;
    bool (*belongs)(const struct page *page, const cJSON *entry);
    void (*put)(const struct page *page, const cJSON *entry, int number);
};

static const struct listing listings[] = {
    {.key = "gaps", .title = "Gaps", .belongs = page_has_gap, .put = put_gap},
    {.key = "markers", .title = "Markers", .belongs = page_has_marker, .put = put_marker},
    {.key = "alarms", .title = "Alarms", .belongs = page_has_alarm, .put = put_alarm},
    {0},
};

int page_longest_listing(const struct page *page)
{
    int longest = 0;
    for (const struct listing *listing = listings; listing->key; listing++) {
        const cJSON *entry;
        int count = 0;
        cJSON_ArrayForEach (entry, json_member(page->report->session, listing->key))
            count += listing->belongs(page, entry);
        longest = count > longest ? count : longest;
    }
    return longest < MOST_LISTED ? longest : MOST_LISTED;
}

static int put_listing(const struct page *page, const struct listing *listing)
{
    const cJSON *entry;
    int count = 0;
    cJSON_ArrayForEach (entry, json_member(page->report->session, listing->key)) {
        if (!listing->belongs(page, entry) || ++count > MOST_LISTED)
            continue;
        html(page->out, count == 1 ? "<section><h2>$t</h2><table>\n" : "", listing->title);
        listing->put(page, entry, count);
    }
    if (count > MOST_LISTED)
        html(page->out, "<tr><td colspan=\"3\"><i>and $i more</i>", count - MOST_LISTED);
    html(page->out, count > 0 ? "</table></section>\n" : "");
    return count;
}

void page_timeline(const struct page *page)
{
    html(page->out, "<div class=\"lists\">\n");
    for (const struct listing *listing = listings; listing->key; listing++) {
        if (put_listing(page, listing) == 0 && listing->put == put_gap)
            html(page->out,
                 "<section><h2>Gaps</h2><p>None: no sample is known to be missing.</p></section>\n");
    }
    html(page->out, "</div>\n");
    if (json_is_true(page->report->session, "truncated"))
        html(page->out,
             "<p class=\"notice\">The session has more entries than were read for this page.</p>\n");
}
