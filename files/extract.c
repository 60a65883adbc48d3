#include "files/extract.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "core/signal/beer_lambert.h"
#include "storage/alarms.h"
#include "storage/exams.h"
#include "storage/sessions.h"
#include "storage/subjects.h"
#include "storage/timeline.h"

#define COPY(field, text) copy_text(field, sizeof(field), text)
/* Adds a zeroed element, and is its address. */
#define APPEND(array, count) ((array) = grow(array, count, sizeof *(array)), &(array)[(count)++])

static void copy_text(char *field, size_t size, const char *text)
{
    text_clean(field, size, text ? text : "", text ? strlen(text) : 0);
}

static void *grow(void *array, size_t count, size_t size)
{
    bool is_full = (count & (count - 1)) == 0; /* the room doubles at each power of two */
    if (is_full)
        array = allocated(reallocarray(array, count ? 2 * count : 1, size));
    memset((char *)array + count * size, 0, size);
    return array;
}

static bool device_is_wanted(const struct extract *extract, const char *device)
{
    return !extract->device || strcmp(extract->device, device) == 0;
}

static int take_session(void *context, const struct session *session)
{
    struct export_job *job = &((struct extract *)context)->job;
    COPY(job->subject.code, session->subject);
    job->is_recording = session->end_us == TIME_NONE;
    job->from_us = job->start_us = session->start_us;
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
    if (stored->samples > 0) {
        job->from_us = stored->first_us < job->from_us ? stored->first_us : job->from_us;
        job->to_us = stored->last_us >= job->to_us ? stored->last_us + 1 : job->to_us;
    }
    if (!device_is_wanted(extract, stored->device) ||
        (extract->stream && strcmp(extract->stream, stored->desc.name) != 0))
        return 0;
    size_t index = job->stream_count;
    *APPEND(extract->stored, index) = *stored;
    struct export_stream *stream = APPEND(job->streams, job->stream_count);
    *stream = (struct export_stream){.desc = stored->desc, .lowest_rate_hz = stored->desc.rate_hz};
    COPY(stream->device, stored->device);
    return segment_list(&extract->task->db, stored->id, take_rate, stream);
}

static double setting(const cJSON *settings, const char *key, double fallback)
{
    const cJSON *value = json_member(settings, key);
    return cJSON_IsNumber(value) ? value->valuedouble : fallback;
}

static int take_probe(void *context, const struct session_device *device)
{
    struct export_job *job = context;
    cJSON *settings = cJSON_Parse(device->settings);
    for (struct export_stream *stream = job->streams; stream < job->streams + job->stream_count; stream++) {
        if (strcmp(stream->device, device->name) != 0)
            continue;
        stream->wavelengths_nm[0] = setting(settings, "wavelength_1_nm", probe_default.wavelengths_nm[0]);
        stream->wavelengths_nm[1] = setting(settings, "wavelength_2_nm", probe_default.wavelengths_nm[1]);
        stream->distance_cm = setting(settings, "distance_cm", probe_default.distance_cm);
    }
    cJSON_Delete(settings);
    return 0;
}

/* One that was set after the last sample so far, or as the session ended, counts as at its end. */
static int take_marker(void *context, const struct marker *marker)
{
    struct extract *extract = context;
    struct export_job *job = &extract->job;
    if (marker->t_us < job->from_us || (marker->t_us >= job->to_us && extract->to_us != TIME_NONE))
        return 0;
    int64_t t_us = marker->t_us < job->to_us ? marker->t_us : job->to_us - 1;
    *APPEND(job->markers, job->marker_count) = (struct export_marker){
        .t_us = t_us,
        .text = allocated(strdup(marker->text)),
    };
    return 0;
}

/* Keeps the markers in order of time. */
static int take_alarm(void *context, const struct alarm *alarm)
{
    struct extract *extract = context;
    struct export_job *job = &extract->job;
    char text[ALARM_NAME_SIZE + ALARM_MESSAGE_SIZE + 48];
    snprintf(text, sizeof text, "Alarm (%s) on %s: %s", alarm->priority, alarm->device, alarm->message);
    size_t at = job->marker_count;
    if (device_is_wanted(extract, alarm->device))
        take_marker(extract, &(struct marker){.t_us = alarm->raised_us, .text = text});
    for (; at > 0 && at < job->marker_count && job->markers[at].t_us < job->markers[at - 1].t_us; at--) {
        struct export_marker later = job->markers[at - 1];
        job->markers[at - 1] = job->markers[at];
        job->markers[at] = later;
    }
    return 0;
}

static int take_gap(void *context, const struct stored_gap *stored)
{
    struct extract *extract = context;
    struct export_job *job = &extract->job;
    int64_t from_us = stored->from_us > job->from_us ? stored->from_us : job->from_us;
    int64_t to_us = stored->to_us != TIME_NONE && stored->to_us < job->to_us ? stored->to_us : job->to_us;
    if (from_us >= to_us || !device_is_wanted(extract, stored->device))
        return 0;
    struct export_gap *gap = APPEND(job->gaps, job->gap_count);
    *gap = (struct export_gap){.from_us = from_us, .to_us = to_us};
    COPY(gap->device, stored->device);
    COPY(gap->cause, stored->cause);
    return 0;
}

struct exam_visit {
    struct export_job *job;
    const struct stored_exam *exam;
};

static int take_result(void *context, const struct exam_result *stored)
{
    const struct exam_visit *visit = context;
    const struct stored_exam *exam = visit->exam;
    struct export_result *result = APPEND(visit->job->results, visit->job->result_count);
    *result =
        (struct export_result){.value = stored->value, .from_us = exam->start_us, .to_us = exam->end_us};
    COPY(result->device, exam->device);
    COPY(result->kind, exam->kind);
    COPY(result->name, stored->name);
    COPY(result->label, stored->label);
    COPY(result->unit, stored->unit);
    COPY(result->reason, stored->reason);
    const char *part = stored->part ? stored->part : "";
    const char *side = strstr(part, "left") ? "left" : strstr(part, "right") ? "right" : exam->side;
    COPY(result->side, side);
    COPY(result->site, exam->site);
    return 0;
}

static int take_exam(void *context, const struct stored_exam *exam)
{
    struct extract *extract = context;
    if (exam->end_us <= extract->job.from_us || exam->start_us >= extract->job.to_us)
        return 0;
    return exam_list_results(&extract->task->db, exam->id, take_result,
                             &(struct exam_visit){.job = &extract->job, .exam = exam});
}

static int list_name(void *context, const struct stored_stream *stream)
{
    char *names = context;
    size_t used = strlen(names);
    snprintf(names + used, EXPORT_MESSAGE_SIZE - used, "%s%s/%s", used ? ", " : "", stream->device,
             stream->desc.name);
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
    int64_t first_us = job->from_us, last_us = job->to_us;
    if (extract->from_us > job->from_us)
        job->from_us = extract->from_us;
    if (extract->to_us != TIME_NONE && extract->to_us < job->to_us)
        job->to_us = extract->to_us;
    if (job->from_us < job->to_us)
        return 0;
    return task_fail(extract->task, "nothing_to_export",
                     "the range takes in nothing of the session, which lasts from %.6f to %.6f in seconds "
                     "since the Unix epoch",
                     (double)first_us / 1e6, (double)last_us / 1e6);
}

static int load_details(struct extract *extract)
{
    struct db *db = &extract->task->db;
    struct export_job *job = &extract->job;
    int64_t id = extract->session_id;
    int status = session_list_devices(db, id, take_probe, job);
    if (status == 0 && job->subject.code[0])
        status = subject_get(db, job->subject.code, take_subject, &job->subject);
    if (status == 0 || status == -ENOENT)
        status = marker_list(db, id, take_marker, extract);
    if (status == 0 && extract->with_alarms)
        status = alarm_list(db, &(struct alarm_filter){.session_id = id, .oldest_first = true}, take_alarm,
                            extract);
    if (status == 0)
        status = gap_list(db, id, take_gap, extract);
    if (status == 0)
        status =
            exam_list(db, &(struct exam_filter){.session_id = id, .state = "complete"}, take_exam, extract);
    return task_check_storage(extract->task, status);
}

int extract_load(struct extract *extract)
{
    struct task *task = extract->task;
    int status = session_get(&task->db, extract->session_id, take_session, extract);
    if (status == -ENOENT)
        return task_fail(task, "session_not_found",
                         "there is no session %lld; `perfusionctl sessions` lists them",
                         (long long)extract->session_id);
    if (status == 0)
        status = stream_list(&task->db, extract->session_id, take_stream, extract);
    if (task_check_storage(task, status) < 0)
        return status;
    if (extract->job.stream_count == 0)
        return fail_without_streams(extract);
    return narrow_range(extract) < 0 ? -EINVAL : load_details(extract);
}

void extract_free(struct extract *extract)
{
    struct export_job *job = &extract->job;
    for (size_t i = 0; i < job->marker_count; i++)
        free(job->markers[i].text);
    free(job->markers);
    free(job->streams);
    free(job->gaps);
    free(job->results);
    free(extract->stored);
}
