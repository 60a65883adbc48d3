/* An imported session, from its creation to its publication. */
#include "files/import.h"

#include <assert.h>
#include <math.h>
#include <time.h>

#include "base/clock.h"
#include "base/json.h"
#include "files/preview.h"
#include "model/curve_json.h"
#include "model/session.h"
#include "model/subject.h"
#include "storage/regions.h"
#include "storage/sessions.h"
#include "storage/streams.h"
#include "storage/timeline.h"

#define GAP_CAUSE "not_in_file"

/* A choice: with more, a session's timeline would be of no use to anyone. */
enum { MAX_MARKERS = 10000, MAX_GAPS = 10000 };
enum { SETTINGS_SIZE = 256 };

/* When the file was last changed, or else now. */
static int64_t latest_end_us(const struct import *import)
{
    int64_t now_us = time(NULL) * US_PER_S;
    if (import->modified_us > 0 && import->modified_us < now_us)
        return import->modified_us;
    return now_us;
}

/* The settings are those that a live device of this kind would have. */
static int store_device(struct import *import, const char *driver)
{
    const struct probe *probe = &import->probe;
    char settings[SETTINGS_SIZE] = "{}";
    if (import->kind == KIND_NIRS) {
        snprintf(settings, sizeof settings,
                 "{\"wavelength_1_nm\":%g,\"wavelength_2_nm\":%g,"
                 "\"distance_cm\":%g,\"dpf\":%g,\"zero_s\":%g}",
                 probe->wavelengths_nm[0], probe->wavelengths_nm[1], probe->distance_cm, probe->dpf,
                 import->options.zero_s);
    } else if (import->kind == KIND_RED_IR) {
        const char *curve = import->options.curve_name ? import->options.curve_name : "generic";
        snprintf(settings, sizeof settings, "{\"curve\":\"%s\"}", curve);
    }

    char *calibration = NULL;
    if (import->kind == KIND_RED_IR && recording_options_are_calibrated(&import->options)) {
        cJSON *json = cJSON_CreateObject();
        cJSON_AddItemToObject(json, "spo2_curve", curve_to_json(&import->options.curve));
        calibration = cJSON_PrintUnformatted(json);
        cJSON_Delete(json);
    }

    struct session_device device = {
        .name = import->device,
        .driver = driver,
        .settings = settings,
        .calibration = calibration,
    };
    int status = session_put_device(&import->task->db, import->session_id, &device);
    cJSON_free(calibration);
    return status;
}

static int create_session(struct import *import)
{
    struct db *db = &import->task->db;

    /* Nothing here needs to outlast a power cut until the session is published. */
    int status = db_script(db, "PRAGMA synchronous = NORMAL");
    if (status < 0)
        return status;

    struct session session = {
        .state = SESSION_IMPORTING,
        .subject = import->subject,
        .note = import->note,
        .source = import->file_name ? import->file_name : "upload",
        .start_us = import->start_us - import->lead_us,
        .start_is_guess = import->start_is_guess,
    };
    status = session_create(db, &session);
    if (status < 0)
        return status;

    /* From here on, the daemon erases the session if this process dies. */
    import->session_id = session.id;
    task_send_number("session", (double)session.id);
    return 0;
}

static int settle_start(struct import *import, const struct told_start *told, double duration_s)
{
    struct start start;
    struct notes notes = {0};
    struct problem problem;
    if (!start_settle(&start, told, duration_s, latest_end_us(import), &notes, &problem))
        return task_fail_with(import->task, &problem);

    task_take_notes(import->task, &notes);
    import->start_us = start.us;
    import->start_is_guess = start.is_guess;
    return 0;
}

int import_begin(struct import *import, const struct told_start *told, double duration_s, const char *driver)
{
    assert(import->session_id == 0);
    struct task *task = import->task;
    if (import->preview)
        duration_s = preview_scale_up(import->preview, duration_s);
    if (import->start_us == TIME_NONE) {
        int status = settle_start(import, told, duration_s);
        if (status < 0)
            return status;
    }
    if (import->start_us < import->lead_us ||
        seconds_from_us(import->start_us) + duration_s > SESSION_LATEST_END_S)
        return task_fail(task, "bad_file",
                         "the session would lie before 1970 or after 2286; "
                         "check --time-unit, or give --start");
    import->end_us = import->start_us + us_from_seconds(duration_s);
    if (import->preview)
        return 0;

    int status = create_session(import);
    if (status == 0)
        status = store_device(import, driver);
    return task_check_storage(task, status);
}

int import_count_marker(struct import *import)
{
    struct task *task = import->task;
    if (import->marker_count == MAX_MARKERS)
        return task_fail(task, "too_large",
                         "the file has more than %d markers; leave their column out with --only",
                         MAX_MARKERS);
    import->marker_count++;
    return 0;
}

int import_add_marker(struct import *import, int64_t t_us, const char *text)
{
    struct task *task = import->task;
    struct marker marker = {.t_us = t_us, .text = text};
    int status = marker_add(&task->db, import->session_id, &marker);
    return task_check_storage(task, status);
}

int import_add_span(struct import *import, int64_t from_us, const struct source_span *span)
{
    struct region region = {
        .kind = span->name ? REGION_NAMED : REGION_ARTEFACT,
        .from_us = from_us,
        .to_us = from_us + us_from_seconds(span->length_s),
        .name = span->name,
    };
    if (region.to_us == region.from_us)
        return 0;
    return task_check_storage(import->task, region_add(&import->task->db, import->session_id, &region));
}

int import_add_gap(struct import *import, int64_t from_us, int64_t to_us)
{
    struct task *task = import->task;
    if (from_us >= to_us)
        return 0;

    import->gap_count++;
    if (import->gap_count == MAX_GAPS + 1)
        task_note(task, "only the first %d gaps are listed; the samples keep their times all the same",
                  MAX_GAPS);
    if (import->gap_count > MAX_GAPS)
        return 0;

    struct stored_gap gap = {
        .device = import->device, .from_us = from_us, .to_us = to_us, .cause = GAP_CAUSE};
    int status = gap_add(&task->db, import->session_id, &gap);
    return task_check_storage(task, status);
}

static int describe_stream(void *streams, const struct stored_stream *stored)
{
    cJSON *stream = json_append_object(streams);
    json_add_text(stream, "device", stored->device);
    json_add_text(stream, "name", stored->desc.name);
    cJSON_AddNumberToObject(stream, "samples", (double)stored->samples);

    cJSON *channels = cJSON_AddArrayToObject(stream, "channels");
    for (size_t i = 0; i < stored->desc.channel_count; i++)
        cJSON_AddItemToArray(channels, cJSON_CreateString(stored->desc.channels[i].name));
    return 0;
}

/* The session remembers who brought it in, and what had to be assumed. */
static int store_events(struct import *import)
{
    struct task *task = import->task;
    struct event event = {
        .t_us = import->start_us,
        .kind = "import",
        .device = import->device,
        .actor = task->actor,
        .text = import->file_name,
    };
    int status = event_add(&task->db, import->session_id, &event);

    event.kind = "import_note";
    for (const cJSON *note = task->notes->child; note && status == 0; note = note->next) {
        event.text = cJSON_GetStringValue(note);
        status = event_add(&task->db, import->session_id, &event);
    }
    return status;
}

int import_publish(struct import *import)
{
    struct task *task = import->task;
    json_add_id(task->result, "id", import->session_id);
    cJSON_AddBoolToObject(task->result, "start_is_guess", import->start_is_guess);
    cJSON *streams = cJSON_AddArrayToObject(task->result, "streams");

    int status = stream_list(&task->db, import->session_id, describe_stream, streams);
    if (status == 0)
        status = subject_put_similar(&task->db, import->subject, task->result);
    if (status == 0)
        status = store_events(import);
    if (status == 0)
        status = db_script(&task->db, "PRAGMA synchronous = FULL");
    if (status == 0)
        status = session_end(&task->db, import->session_id, SESSION_COMPLETE, import->end_us);
    return task_check_storage(task, status);
}
