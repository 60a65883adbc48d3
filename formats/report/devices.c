/* A page's devices, with the calibration that they had, in the words of their drivers' descriptions. */
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/wording.h"
#include "formats/report/page.h"

/* NULL for the device of an imported file. */
static const cJSON *find_driver(const struct page *page, const cJSON *device)
{
    return json_find_named(page->report->drivers, json_text(device, "driver"));
}

/* An imported file may have a calibration too, so without a driver any driver's field will do. */
static const cJSON *find_field(const struct page *page, const cJSON *device, const char *key)
{
    const cJSON *own = find_driver(page, device);
    const cJSON *driver;
    cJSON_ArrayForEach (driver, page->report->drivers) {
        const cJSON *field = json_find_named(json_member(driver, "fields"), key);
        if (field && (!own || driver == own))
            return field;
    }
    return NULL;
}

const char *page_device_label(const struct page *page, const char *name)
{
    const cJSON *device = json_find_named(json_member(page->report->session, "devices"), name);
    const cJSON *driver = find_driver(page, device);
    if (json_text_is(driver, "name", name))
        return json_text(driver, "title");
    return name;
}

void page_put_device_prefix(const struct page *page, const cJSON *entry)
{
    if (page_has_several_devices(page) && *json_text(entry, "device"))
        html(page->out, "$t: ", page_device_label(page, json_text(entry, "device")));
}

void page_put_message(const struct page *page, const char *message)
{
    const char *bracket = strchr(message, '(');
    size_t key_length = bracket ? strspn(bracket + 1, "abcdefghijklmnopqrstuvwxyz0123456789_") : 0;
    if (key_length == 0 || bracket[1 + key_length] != ')') {
        html(page->out, "$t", message);
        return;
    }

    char *before = allocated(strndup(message, (size_t)(bracket - message)));
    char *key = allocated(strndup(bracket + 1, key_length));
    const cJSON *devices = json_member(page->report->session, "devices");
    const cJSON *device = json_find_named(devices, json_text(page->report->exam, "device"));
    const cJSON *field = find_field(page, device, key);
    html(page->out, "$t ($w$t", before, field ? json_text(field, "label") : key, bracket + 1 + key_length);
    free(before);
    free(key);
}

static bool is_event_of(const cJSON *event, const char *kind, const char *device)
{
    return json_text_is(event, "kind", kind) && json_text_is(event, "device", device);
}

/* A session keeps the last value of a device's member, and each one before that in the event that replaced
 * it. The caller deletes the result. */
static cJSON *value_at_end(const struct page *page, const cJSON *device, const char *key,
                           const char *event_kind)
{
    const char *name = json_text(device, "name");
    const cJSON *event;
    cJSON_ArrayForEach (event, json_member(page->report->session, "events")) {
        if (is_event_of(event, event_kind, name) && json_number(event, "t") > page->to)
            return cJSON_Parse(json_text(event, "text"));
    }
    return cJSON_Duplicate(json_member(device, key), true);
}

static bool calibration_changed(const struct page *page, const char *device)
{
    const cJSON *event;
    cJSON_ArrayForEach (event, json_member(page->report->session, "events")) {
        double t = json_number(event, "t");
        if (is_event_of(event, "calibration_replaced", device) && t >= page->from && t <= page->to)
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

/* The latest of the records of when each value was set, or NULL. */
static const cJSON *last_made(const struct page *page, const cJSON *records)
{
    const cJSON *last = NULL;
    const cJSON *made;
    cJSON_ArrayForEach (made, records) {
        double t = json_number(made, "t");
        /* A later one has replaced the record of what held then. */
        if (t > page->to)
            return NULL;
        if (!last || t > json_number(last, "t"))
            last = made;
    }
    return last;
}

static void put_calibration_values(const struct page *page, const cJSON *device, const cJSON *calibration)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, calibration) {
        const char *key = value->string ? value->string : "";
        const cJSON *field = find_field(page, device, key);
        char amount[WORDING_SIZE];
        wording_of_value(value, json_text(field, "unit"), amount);
        html(page->out, " $w: $t$t", field ? json_text(field, "label") : key, amount,
             value->next ? ";" : ".");
    }
}

/* Only the presence of `spo2_calibrated` counts. Its value is about the session's end, and the examination
 * may have ended under an earlier calibration. */
static bool shows_uncalibrated_spo2(const struct page *page, const cJSON *device, const cJSON *calibration)
{
    bool derives_spo2 = json_member(device, "spo2_calibrated") != NULL;
    bool has_curve = json_member(calibration, "spo2_curve") != NULL;
    return is_drawn(page, json_text(device, "name"), "spo2_pct") && derives_spo2 && !has_curve;
}

/* Left out where there is nothing to say. */
static void put_calibration(const struct page *page, const cJSON *device, const cJSON *calibration,
                            const cJSON *made)
{
    FILE *out = page->out;
    const char *name = json_text(device, "name");
    bool has_changed = calibration_changed(page, name);
    bool has_raw_flow = is_drawn(page, name, "flow");
    bool has_raw_spo2 = shows_uncalibrated_spo2(page, device, calibration);
    if (cJSON_GetArraySize(calibration) == 0 && !made && !has_changed && !has_raw_flow && !has_raw_spo2)
        return;

    html(out, "<p class=\"remark calibration\"><b>Calibration");
    if (page_has_several_devices(page))
        html(out, " of $t", page_device_label(page, name));
    html(out, ".</b>");
    put_calibration_values(page, device, calibration);
    if (made) {
        double t = json_number(made, "t");
        html(out, " Last made on $Y at $M by the user “$t”.", t, t, json_text(made, "by"));
    }
    if (has_changed)
        html(out, " It was set during the recording.");
    if (has_raw_flow)
        html(out, " The flow is in arbitrary units.");
    if (has_raw_spo2)
        html(out, " <b>SpO2 is uncalibrated.</b>");
    html(out, "</p>\n");
}

void page_calibrations(const struct page *page)
{
    const cJSON *device;
    cJSON_ArrayForEach (device, json_member(page->report->session, "devices")) {
        if (!page_has_device(page, json_text(device, "name")))
            continue;
        cJSON *calibration = value_at_end(page, device, "calibration", "calibration_replaced");
        cJSON *records = value_at_end(page, device, "calibration_made", "calibration_made_replaced");
        put_calibration(page, device, calibration, last_made(page, records));
        cJSON_Delete(records);
        cJSON_Delete(calibration);
    }
}

void page_device_facts(const struct page *page)
{
    const cJSON *device;
    cJSON_ArrayForEach (device, json_member(page->report->session, "devices")) {
        const char *name = json_text(device, "name");
        const char *title = json_text(find_driver(page, device), "title");
        const char *label = page_device_label(page, name);
        /* An import's only device is its file, which has an entry of its own. */
        bool is_file = !*json_text(device, "driver") && !page_has_several_devices(page);
        if (is_file || !page_has_device(page, name))
            continue;

        html(page->out, "<dt>Device<dd>$t", label);
        if (*title && strcmp(title, label) != 0)
            html(page->out, " <small>($t)</small>", title);
    }
}
