#include "files/extract.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/choices.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "core/signal/beer_lambert.h"
#include "model/exam/describe.h"
#include "storage/alarms.h"
#include "storage/exams.h"
#include "storage/regions.h"
#include "storage/sessions.h"
#include "storage/subjects.h"
#include "storage/timeline.h"

#define COPY(field, text) copy_text(field, sizeof(field), text)

/* NULL becomes an empty text. */
static void copy_text(char *field, size_t size, const char *text)
{
    if (!text)
        text = "";
    text_clean(field, size, text, strlen(text));
}

/* Makes room for one more element in an array of `count`. The room doubles at each power of two, so it
 * need not be kept beside the count. */
static void *grow(void *array, size_t count, size_t size)
{
    bool is_full = (count & (count - 1)) == 0;
    if (!is_full)
        return array;
    size_t room = count > 0 ? 2 * count : 1;
    return allocated(reallocarray(array, room, size));
}

static bool device_is_wanted(const struct extract *extract, const char *device)
{
    return !extract->device || strcmp(extract->device, device) == 0;
}

static bool stream_is_wanted(const struct extract *extract, const struct stored_stream *stored)
{
    if (!device_is_wanted(extract, stored->device))
        return false;
    return !extract->stream || strcmp(extract->stream, stored->desc.name) == 0;
}

/* A session that is still recording has no end, so its samples alone set that. */
static int take_session(void *context, const struct session *session)
{
    struct export_job *job = context;
    COPY(job->subject.code, session->subject);
    job->is_recording = session->end_us == TIME_NONE;
    job->start_us = session->start_us;
    job->start_is_guess = session->start_is_guess;
    job->from_us = session->start_us;
    job->to_us = job->is_recording ? session->start_us + 1 : session->end_us;
    return 0;
}

static int take_subject(void *context, const struct subject *subject)
{
    struct export_subject *own = context;
    COPY(own->name, subject->name);
    COPY(own->birth_date, subject->birth_date);
    COPY(own->sex, subject->sex);
    return 0;
}

static int take_rate(void *context, const struct segment *segment)
{
    struct export_stream *stream = context;
    if (segment->first_us != TIME_NONE) {
        stream->desc.rate_hz = fmax(stream->desc.rate_hz, segment->rate_hz);
        stream->lowest_rate_hz = fmin(stream->lowest_rate_hz, segment->rate_hz);
    }
    return 0;
}

static int take_stream(void *context, const struct stored_stream *stored)
{
    struct extract *extract = context;
    struct export_job *job = &extract->job;

    /* The range takes in every stream's samples, wanted or not. */
    if (stored->samples > 0) {
        if (stored->first_us < job->from_us)
            job->from_us = stored->first_us;
        if (stored->last_us >= job->to_us)
            job->to_us = stored->last_us + 1;
    }
    if (!stream_is_wanted(extract, stored))
        return 0;

    size_t index = job->stream_count++;
    extract->stored = grow(extract->stored, index, sizeof *extract->stored);
    extract->stored[index] = *stored;

    job->streams = grow(job->streams, index, sizeof *job->streams);
    struct export_stream *stream = &job->streams[index];
    *stream = (struct export_stream){.desc = stored->desc, .lowest_rate_hz = stored->desc.rate_hz};
    COPY(stream->device, stored->device);
    return segment_list(&extract->task->db, stored->id, take_rate, stream);
}

static double setting(const cJSON *settings, const char *key, double fallback)
{
    double value = json_number(settings, key);
    return isnan(value) ? fallback : value;
}

static int take_probe(void *context, const struct session_device *device)
{
    struct export_job *job = context;
    cJSON *settings = cJSON_Parse(device->settings);
    for (size_t i = 0; i < job->stream_count; i++) {
        struct export_stream *stream = &job->streams[i];
        if (strcmp(stream->device, device->name) != 0)
            continue;
        stream->wavelengths_nm[0] = setting(settings, "wavelength_1_nm", probe_default.wavelengths_nm[0]);
        stream->wavelengths_nm[1] = setting(settings, "wavelength_2_nm", probe_default.wavelengths_nm[1]);
        stream->distance_cm = setting(settings, "distance_cm", probe_default.distance_cm);
        stream->dpf = setting(settings, "dpf", probe_default.dpf);
    }
    cJSON_Delete(settings);
    return 0;
}

/* Returns whether the marker lies in the range, and was added. One that came after the last sample so
 * far, or as the session ended, counts as at that end, unless the user's own range leaves it out. */
static bool add_marker(struct extract *extract, int64_t t_us, const char *text)
{
    struct export_job *job = &extract->job;
    bool is_too_late = extract->to_us != TIME_NONE && t_us >= extract->to_us;
    if (t_us < job->from_us || is_too_late)
        return false;
    t_us = MIN(t_us, job->to_us - 1);

    job->markers = grow(job->markers, job->marker_count, sizeof *job->markers);
    job->markers[job->marker_count++] = (struct export_marker){.t_us = t_us, .text = allocated(strdup(text))};
    return true;
}

static int take_marker(void *context, const struct marker *marker)
{
    add_marker(context, marker->t_us, marker->text);
    return 0;
}

/* Moves the last marker back to its place in the order of time. */
static void sort_in_last_marker(struct export_job *job)
{
    size_t at = job->marker_count - 1;
    struct export_marker marker = job->markers[at];
    for (; at > 0 && marker.t_us < job->markers[at - 1].t_us; at--)
        job->markers[at] = job->markers[at - 1];
    job->markers[at] = marker;
}

static int take_alarm(void *context, const struct alarm *alarm)
{
    struct extract *extract = context;
    if (!device_is_wanted(extract, alarm->device))
        return 0;

    enum { OTHER_WORDS_SIZE = 48 };
    char text[ALARM_NAME_SIZE + ALARM_MESSAGE_SIZE + OTHER_WORDS_SIZE];
    snprintf(text, sizeof text, "Alarm (%s) on %s: %s", alarm->priority, alarm->device, alarm->message);
    if (add_marker(extract, alarm->raised_us, text))
        sort_in_last_marker(&extract->job);
    return 0;
}

/* A gap is cut to the range. One that is still open lasts to the range's end. */
static int take_gap(void *context, const struct stored_gap *stored)
{
    struct extract *extract = context;
    struct export_job *job = &extract->job;
    struct export_gap gap = {.from_us = stored->from_us, .to_us = stored->to_us};
    if (gap.from_us < job->from_us)
        gap.from_us = job->from_us;
    if (gap.to_us == TIME_NONE || gap.to_us > job->to_us)
        gap.to_us = job->to_us;
    if (gap.from_us >= gap.to_us || !device_is_wanted(extract, stored->device))
        return 0;

    COPY(gap.device, stored->device);
    COPY(gap.cause, stored->cause);
    job->gaps = grow(job->gaps, job->gap_count, sizeof *job->gaps);
    job->gaps[job->gap_count++] = gap;
    return 0;
}

/* It is cut to the range. An artefact's note stays behind, since no format has a place for it. */
static int take_span(void *context, const struct region *region)
{
    struct extract *extract = context;
    struct export_job *job = &extract->job;
    struct export_span span = {
        .id = region->id,
        .is_artefact = region->kind == REGION_ARTEFACT,
        .from_us = MAX(region->from_us, job->from_us),
        .to_us = MIN(region->to_us, job->to_us),
    };
    if (span.from_us >= span.to_us || (region->device && !device_is_wanted(extract, region->device)))
        return 0;

    COPY(span.device, region->device);
    if (!span.is_artefact)
        span.name = allocated(strdup(region->name ? region->name : ""));
    job->spans = grow(job->spans, job->span_count, sizeof *job->spans);
    job->spans[job->span_count++] = span;
    return 0;
}

struct exam_visit {
    struct export_job *job;
    const struct stored_exam *exam;
    const cJSON *warnings;
};

static void join_messages(char *text, size_t size, const cJSON *warnings)
{
    const cJSON *warning;
    cJSON_ArrayForEach (warning, warnings) {
        size_t used = strlen(text);
        snprintf(text + used, size - used, "%s%s", used > 0 ? " " : "", json_text(warning, "message"));
    }
}

/* An examination of both sides names the side in each of its parts. */
static const char *side_of(const struct exam_result *result, const struct stored_exam *exam)
{
    if (result->part && strstr(result->part, "left"))
        return "left";
    if (result->part && strstr(result->part, "right"))
        return "right";
    return exam->side;
}

static int take_result(void *context, const struct exam_result *stored)
{
    const struct exam_visit *visit = context;
    const struct stored_exam *exam = visit->exam;
    struct export_result result = {.value = stored->value, .from_us = exam->start_us, .to_us = exam->end_us};
    COPY(result.device, exam->device);
    COPY(result.kind, exam->kind);
    COPY(result.name, stored->name);
    COPY(result.label, stored->label);
    COPY(result.unit, stored->unit);
    COPY(result.reason, stored->reason);
    COPY(result.side, side_of(stored, exam));
    COPY(result.site, exam->site);
    join_messages(result.warnings, sizeof result.warnings, visit->warnings);

    struct export_job *job = visit->job;
    job->results = grow(job->results, job->result_count, sizeof *job->results);
    job->results[job->result_count++] = result;
    return 0;
}

static int take_exam(void *context, const struct stored_exam *exam)
{
    struct extract *extract = context;
    if (exam->end_us <= extract->job.from_us || exam->start_us >= extract->job.to_us)
        return 0;

    struct db *db = &extract->task->db;
    cJSON *version = NULL;
    int status = exam_describe_latest_version(db, exam, &version);
    struct exam_visit visit = {
        .job = &extract->job, .exam = exam, .warnings = json_member(version, "warnings")};
    if (status == 0)
        status = exam_list_results(db, exam->id, take_result, &visit);
    cJSON_Delete(version);
    return status;
}

static int list_name(void *names, const struct stored_stream *stream)
{
    char name[EXPORT_MESSAGE_SIZE];
    snprintf(name, sizeof name, "%s/%s", stream->device, stream->desc.name);
    choice_append(names, EXPORT_MESSAGE_SIZE, name);
    return 0;
}

static int fail_without_streams(struct extract *extract)
{
    char names[EXPORT_MESSAGE_SIZE] = "";
    stream_list(&extract->task->db, extract->session_id, list_name, names);
    if (!names[0])
        return task_fail(extract->task, "nothing_to_export", "the session has no samples");
    return task_fail(extract->task, "stream_not_found", "the session has no such device or stream; it has %s",
                     names);
}

static int narrow_range(struct extract *extract)
{
    struct export_job *job = &extract->job;
    double first_s = seconds_from_us(job->from_us);
    double last_s = seconds_from_us(job->to_us);

    if (extract->from_us != TIME_NONE && extract->from_us > job->from_us)
        job->from_us = extract->from_us;
    if (extract->to_us != TIME_NONE && extract->to_us < job->to_us)
        job->to_us = extract->to_us;
    if (job->from_us < job->to_us)
        return 0;
    return task_fail(extract->task, "nothing_to_export",
                     "the range takes in nothing of the session, "
                     "which lasts from %.6f to %.6f in seconds since the Unix epoch",
                     first_s, last_s);
}

static int load_details(struct extract *extract)
{
    struct db *db = &extract->task->db;
    struct export_job *job = &extract->job;
    int64_t id = extract->session_id;
    struct alarm_filter alarms = {.session_id = id, .oldest_first = true};
    struct exam_filter exams = {.session_id = id, .state = "complete", .omits_excluded = true};

    int status = session_list_devices(db, id, take_probe, job);
    if (status == 0 && job->subject.code[0])
        status = subject_get(db, job->subject.code, take_subject, &job->subject);
    if (status == -ENOENT) /* the export does without the subject's particulars */
        status = 0;
    if (status == 0)
        status = marker_list(db, id, take_marker, extract);
    if (status == 0 && extract->with_alarms)
        status = alarm_list(db, &alarms, take_alarm, extract);
    if (status == 0)
        status = gap_list(db, id, take_gap, extract);
    if (status == 0)
        status = region_list(db, id, REGION_NAMED, take_span, extract);
    if (status == 0)
        status = region_list(db, id, REGION_ARTEFACT, take_span, extract);
    if (status == 0)
        status = exam_list(db, &exams, take_exam, extract);
    return task_check_storage(extract->task, status);
}

static int load(struct extract *extract)
{
    struct task *task = extract->task;
    int status = session_get(&task->db, extract->session_id, take_session, &extract->job);
    if (status == -ENOENT)
        return task_fail(task, "session_not_found",
                         "there is no session %lld; `perfusionctl sessions` lists them",
                         (long long)extract->session_id);
    if (status == 0)
        status = stream_list(&task->db, extract->session_id, take_stream, extract);
    if (status < 0)
        return task_check_storage(task, status);
    if (extract->job.stream_count == 0)
        return fail_without_streams(extract);

    status = narrow_range(extract);
    if (status < 0)
        return status;
    return load_details(extract);
}

/* In one transaction, so that a correction of the start cannot part the markers from the samples. */
int extract_load(struct extract *extract)
{
    struct task *task = extract->task;
    int status = db_begin(&task->db, DB_READ);
    if (status == 0)
        status = db_end(&task->db, load(extract));
    return task_check_storage(task, status);
}

void extract_free(struct extract *extract)
{
    struct export_job *job = &extract->job;
    for (size_t i = 0; i < job->marker_count; i++)
        free(job->markers[i].text);
    free(job->markers);
    free(job->streams);
    free(job->gaps);
    for (size_t i = 0; i < job->span_count; i++)
        free(job->spans[i].name);
    free(job->spans);
    free(job->results);
    free(extract->stored);
}
