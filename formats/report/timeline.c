/* Gaps, artefacts, markers and alarms as tables. A long list is cut, and says so, so that the page stays one.
 */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "formats/report/regions.h"

/* An end that has not come yet reads as NaN. fmin() passes over that, and so gives the page's end. */

static double gap_start(const struct page *page, const cJSON *gap)
{
    return fmax(json_number(gap, "from"), page->from);
}

static double gap_length(const struct page *page, const cJSON *gap)
{
    double end = fmin(json_number(gap, "to"), page->to);
    return end - gap_start(page, gap);
}

double page_alarm_end(const struct page *page, const cJSON *alarm)
{
    double end = fmin(json_number(alarm, "cleared"), json_number(alarm, "ended"));
    return fmin(end, page->to);
}

static bool page_has_gap(const struct page *page, const cJSON *gap)
{
    return gap_length(page, gap) > 0 && page_has_device(page, json_text(gap, "device"));
}

bool page_has_marker(const struct page *page, const cJSON *marker)
{
    if (!page->report->exam)
        return true;

    /* An examination's own markers begin with its title and a colon, and only repeat its phases. */
    const char *title = json_text(page->report->exam, "title");
    const char *text = json_text(marker, "text");
    size_t title_length = strlen(title);
    if (strncmp(text, title, title_length) == 0 && text[title_length] == ':')
        return false;

    double t = json_number(marker, "t");
    return t >= page->from && t <= page->to;
}

static bool page_has_alarm(const struct page *page, const cJSON *alarm)
{
    return json_number(alarm, "raised") <= page->to && page_alarm_end(page, alarm) >= page->from;
}

/* Most causes read well as they are named. */
static const char *cause_in_words(const char *cause)
{
    static const struct {
        const char *cause, *words;
    } wordings[] = {
        {"silent", "Nothing came from the device"},
        {"reset", "The device was reset"},
        {"suspend", "The computer slept"},
        {"daemon_restart", "The recorder was restarted"},
        {"frames_lost", "Samples lost"},
        {"io_error", "Disk error"},
    };
    for (size_t i = 0; i < COUNT_OF(wordings); i++) {
        if (strcmp(wordings[i].cause, cause) == 0)
            return wordings[i].words;
    }
    return cause;
}

static void put_gap(const struct page *page, const cJSON *gap, int number)
{
    (void)number;
    html(page->out, "<tr><td>$T<td>$d<td>", gap_start(page, gap), gap_length(page, gap));
    page_put_device_prefix(page, gap);
    html(page->out, "$w\n", cause_in_words(json_text(gap, "cause")));
}

static void put_marker(const struct page *page, const cJSON *marker, int number)
{
    html(page->out, "<tr><td><span class=\"flag\">$i</span>", number);
    html(page->out, "<td>$T<td>$t\n", json_number(marker, "t"), json_text(marker, "text"));
}

static void put_alarm(const struct page *page, const cJSON *alarm, int number)
{
    (void)number;
    double raised = json_number(alarm, "raised");
    html(page->out, "<tr><td>$T<td>$d", raised, page_alarm_end(page, alarm) - raised);
    html(page->out, "<td><b>$w</b> ", json_text(alarm, "priority"));
    page_put_device_prefix(page, alarm);

    /* A technical alarm is listed by its kind, which is shorter than its message. */
    if (json_text_is(alarm, "category", "technical"))
        html(page->out, "$w", json_text(alarm, "kind"));
    else
        html(page->out, "$w", json_text(alarm, "message"));

    double extreme = json_number(alarm, "extreme");
    if (!isnan(extreme))
        html(page->out, ", worst $g $t", round(extreme), json_text(alarm, "unit"));

    const char *acknowledged_by = json_text(alarm, "acknowledged_by");
    if (*acknowledged_by)
        html(page->out, "; acknowledged by “$t”", acknowledged_by);
}

struct listing {
    const char *key; /* of the session's list */
    const char *title;
    const char *if_empty; /* NULL where an empty listing is left out */
    bool (*belongs)(const struct page *page, const cJSON *entry);
    void (*put)(const struct page *page, const cJSON *entry, int number);
};

static const struct listing listings[] = {
    {
        .key = "gaps",
        .title = "Gaps",
        .if_empty = "None: no sample is known to be missing.",
        .belongs = page_has_gap,
        .put = put_gap,
    },
    {.key = "artefacts", .title = "Artefacts", .belongs = page_has_artefact, .put = page_put_artefact},
    {.key = "markers", .title = "Markers", .belongs = page_has_marker, .put = put_marker},
    {.key = "alarms", .title = "Alarms", .belongs = page_has_alarm, .put = put_alarm},
};

static int count_entries(const struct page *page, const struct listing *listing)
{
    int count = 0;
    const cJSON *entry;
    cJSON_ArrayForEach (entry, json_member(page->report->session, listing->key)) {
        if (listing->belongs(page, entry))
            count++;
    }
    return count;
}

int page_longest_listing(const struct page *page)
{
    int longest = 0;
    for (size_t i = 0; i < COUNT_OF(listings); i++) {
        int count = count_entries(page, &listings[i]);
        if (count > longest)
            longest = count;
    }
    return longest < MOST_LISTED ? longest : MOST_LISTED;
}

static void put_listing(const struct page *page, const struct listing *listing)
{
    int count = count_entries(page, listing);
    if (count == 0) {
        if (listing->if_empty)
            html(page->out, "<section><h2>$t</h2><p>$t</p></section>\n", listing->title, listing->if_empty);
        return;
    }

    html(page->out, "<section><h2>$t</h2><table>\n", listing->title);
    int number = 0;
    const cJSON *entry;
    cJSON_ArrayForEach (entry, json_member(page->report->session, listing->key)) {
        if (number < MOST_LISTED && listing->belongs(page, entry)) {
            number++;
            listing->put(page, entry, number);
        }
    }
    if (count > MOST_LISTED)
        html(page->out, "<tr><td colspan=\"3\"><i>and $i more</i>", count - MOST_LISTED);
    html(page->out, "</table></section>\n");
}

void page_timeline(const struct page *page)
{
    html(page->out, "<div class=\"lists\">\n");
    for (size_t i = 0; i < COUNT_OF(listings); i++)
        put_listing(page, &listings[i]);
    html(page->out, "</div>\n");

    if (json_is_true(page->report->session, "truncated"))
        html(page->out,
             "<p class=\"notice\">The session has more entries than were read for this page.</p>\n");
}
