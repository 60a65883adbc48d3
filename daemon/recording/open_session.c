/* A session from its start to its end. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/recording/internal.h"
#include "daemon/support/log.h"
#include "storage/sessions.h"

struct recording *recording_new(struct recorder *recorder)
{
    struct recording *recording = NEW(struct recording);
    recording->recorder = recorder;
    STAILQ_INIT(&recording->feeds);
    TAILQ_INSERT_TAIL(&recorder->recordings, recording, entry);
    recorder->status.open_sessions++;
    return recording;
}

void recording_free(struct recording *recording)
{
    struct recorder *recorder = recording->recorder;
    TAILQ_REMOVE(&recorder->recordings, recording, entry);
    recorder->status.open_sessions--;
    for (struct feed *feed; (feed = STAILQ_FIRST(&recording->feeds));) {
        STAILQ_REMOVE_HEAD(&recording->feeds, entry);
        feed_free(feed);
    }
    if (recording->id)
        hub_release_time(&recorder->daemon->hub);
    free(recording);
}

void recording_begin(struct recording *recording, int64_t id, int64_t start_us, int64_t duration_us)
{
    struct hub *hub = &recording->recorder->daemon->hub;
    recording->id = id;
    recording->start_us = start_us;
    recording->deadline_us = duration_us ? start_us + duration_us : INT64_MAX;
    struct feed *feed;
    STAILQ_FOREACH (feed, &recording->feeds, entry) {
        if (feed->covered_us < start_us)
            feed->covered_us = start_us;
        struct device *device = hub_find_device(hub, feed->name);
        if (device)
            feed_attach(feed, device);
        else if (feed->gap_owner == NO_GAP)
            feed_open_gap(feed, DEVICE_GAP, feed->covered_us, "device_absent");
    }
    record_alive(recording);
    recorder_wake(recording->recorder, 0);
}

int64_t recording_now(const struct recording *recording)
{
    int64_t now_us = hub_now(&recording->recorder->daemon->hub);
    const struct feed *feed;
    STAILQ_FOREACH (feed, &recording->feeds, entry) {
        int64_t device_us = feed->device ? device_now(feed->device) : now_us;
        now_us = device_us > now_us ? device_us : now_us;
    }
    return now_us;
}

void recording_end(struct recording *recording, int64_t end_us, const char *who)
{
    struct recorder *recorder = recording->recorder;
    int64_t id = recording->id;
    /* An observer of the last samples may ask for the end too. */
    if (recording->ending)
        return;
    recording->ending = true;
    struct feed *feed;
    STAILQ_FOREACH (feed, &recording->feeds, entry) {
        if (feed->device)
            device_flush(feed->device);
        feed_note_last_silence(feed, end_us);
    }
    record_event(recording, &(struct event){
                                .t_us = end_us,
                                .kind = "stop",
                                .device = NULL,
                                .actor = who,
                                .text = who ? NULL : "its duration was over",
                            });
    STAILQ_FOREACH (feed, &recording->feeds, entry) {
        struct device *device = feed->device;
        feed_detach(feed);
        if (device && !who)
            device_lasers_off(device, "the end of the session", NULL, NULL);
    }
    record_end(recording, end_us);
    recording_free(recording);
    recorder_announce(recorder, id);
    log_info("session %" PRId64 " ended", id);
}

struct recording *recorder_find_recording(struct recorder *recorder, int64_t id)
{
    struct recording *recording;
    TAILQ_FOREACH (recording, &recorder->recordings, entry) {
        if (id && recording->id == id)
            return recording;
    }
    return NULL;
}

int64_t recorder_session_now(struct recorder *recorder, int64_t id)
{
    const struct recording *recording = recorder_find_recording(recorder, id);
    return recording ? recording_now(recording) : TIME_NONE;
}

/* A start or a stop on its way to the disk. */
struct change {
    struct database_job job;
    struct recording *recording;
    struct session session;
    char *subject, *note, *who;
    recording_done *done;
    void *context;
};

static void finish_change(struct database_job *job, int status)
{
    struct change *change = (struct change *)job;
    struct problem problem = {0};
    if (status < 0)
        explain_failure(&problem, job, status, change->session.id);
    if (change->done)
        change->done(change->context, change->session.id, status < 0 ? &problem : NULL);
    free(change->subject);
    free(change->note);
    free(change->who);
    free(change);
}

static int create_session(struct database_job *job, struct db *db)
{
    struct change *change = (struct change *)job;
    int status = session_create(db, &change->session);
    /* Nothing changes the feeds of a recording that has not begun. */
    const struct feed *feed;
    STAILQ_FOREACH (feed, &change->recording->feeds, entry) {
        if (status == 0)
            status = session_put_device(db, change->session.id,
                                        &(struct session_device){
                                            .name = feed->name,
                                        });
    }
    return status;
}

/* The earliest of the devices' times, which differ only where a simulator outruns real time. */
static int64_t start_time(const struct recording *recording)
{
    struct hub *hub = &recording->recorder->daemon->hub;
    int64_t start_us = INT64_MAX;
    const struct feed *feed;
    STAILQ_FOREACH (feed, &recording->feeds, entry) {
        struct device *device = hub_find_device(hub, feed->name);
        int64_t now_us = device ? device_now(device) : hub_now(hub);
        start_us = now_us < start_us ? now_us : start_us;
    }
    return start_us;
}

static void on_created(struct database_job *job, int status)
{
    struct change *change = (struct change *)job;
    struct recording *recording = change->recording;
    struct recorder *recorder = recording->recorder;
    if (status < 0 || recorder->stopping) {
        recording_free(recording);
    } else {
        hub_hold_time(&recorder->daemon->hub, 0);
        recording_begin(recording, change->session.id, start_time(recording), change->session.duration_us);
        record_event(recording, &(struct event){
                                    .t_us = recording->start_us,
                                    .kind = "start",
                                    .device = NULL,
                                    .actor = change->who,
                                });
        recorder_announce(recorder, recording->id);
        log_info("session %" PRId64 " started", recording->id);
    }
    finish_change(job, status);
    recorder_release(recorder);
}

static bool reserve_device(struct recording *recording, const char *name, struct problem *problem)
{
    if (!device_expect(&recording->recorder->daemon->hub, name))
        return problem_set(problem, "unknown_device",
                           "there is no device \"%.64s\"; `perfusionctl devices` lists them", name);
    const struct feed *feed = recorder_find_feed(recording->recorder, name);
    if (feed && feed->recording != recording)
        return problem_set(problem, "device_busy",
                           "%s is already recording session %" PRId64 "; stop that first", name,
                           feed->recording->id);
    if (!feed)
        feed_new(recording, name);
    return true;
}

static bool reserve_devices(struct recording *recording, const struct recording_request *request,
                            struct problem *problem)
{
    const struct storage_status *status = &recording->recorder->status;
    if (status->fault)
        return problem_set(problem, status->fault, "%s", status->message);
    if (request->device_count == 0)
        return problem_invalid(problem, "devices", "devices must name at least one device");
    for (size_t i = 0; i < request->device_count; i++) {
        if (!reserve_device(recording, request->devices[i], problem))
            return false;
    }
    return true;
}

static char *copy_text(const char *text)
{
    return text ? allocated(strdup(text)) : NULL;
}

void recorder_start(struct recorder *recorder, const struct recording_request *request, recording_done *done,
                    void *context)
{
    struct recording *recording = recording_new(recorder);
    struct problem problem = {0};
    if (!reserve_devices(recording, request, &problem)) {
        recording_free(recording);
        if (done)
            done(context, 0, &problem);
        return;
    }
    struct change *change = NEW(struct change);
    *change = (struct change){.recording = recording,
                              .subject = copy_text(request->subject),
                              .note = copy_text(request->note),
                              .who = copy_text(request->who),
                              .done = done,
                              .context = context};
    change->session = (struct session){.state = SESSION_RECORDING,
                                       .subject = change->subject,
                                       .note = change->note,
                                       .start_us = hub_now(&recorder->daemon->hub),
                                       .duration_us = request->duration_us};
    recorder_hold(recorder);
    database_write(recorder->daemon->database, &change->job, create_session, on_created);
}

static int require_ended(void *db, const struct session *session)
{
    if (session->state != SESSION_RECORDING)
        return 0;
    return db_fail(db, -EAGAIN, "the session has stopped, but its end is still only in memory");
}

static int confirm_end(struct database_job *job, struct db *db)
{
    return session_get(db, ((struct change *)job)->session.id, require_ended, db);
}

void recorder_stop(struct recorder *recorder, int64_t id, const char *who, recording_done *done,
                   void *context)
{
    struct recording *recording = recorder_find_recording(recorder, id);
    if (recording)
        recording_end(recording, recording_now(recording), who ? who : "perfusiond");
    struct change *change = NEW(struct change);
    *change = (struct change){.session.id = id, .done = done, .context = context};
    database_write(recorder->daemon->database, &change->job, confirm_end, finish_change);
}
