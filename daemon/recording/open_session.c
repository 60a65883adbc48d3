/* A session from its start to its end. */
#include <assert.h>
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"
#include "base/text.h"
#include "daemon/recording/internal.h"
#include "daemon/support/log.h"
#include "model/subject.h"
#include "storage/exams.h"
#include "storage/sessions.h"

struct open_session *open_session_new(struct recorder *recorder)
{
    struct open_session *session = NEW(struct open_session);
    session->recorder = recorder;
    STAILQ_INIT(&session->feeds);
    TAILQ_INSERT_TAIL(&recorder->open_sessions, session, entry);
    recorder->status.open_sessions++;
    return session;
}

void open_session_free(struct open_session *session)
{
    struct recorder *recorder = session->recorder;
    assert(recorder->status.open_sessions > 0);
    TAILQ_REMOVE(&recorder->open_sessions, session, entry);
    recorder->status.open_sessions--;

    while (!STAILQ_EMPTY(&session->feeds)) {
        struct feed *feed = STAILQ_FIRST(&session->feeds);
        STAILQ_REMOVE_HEAD(&session->feeds, entry);
        feed_free(feed);
    }
    if (session->id)
        hub_release_time(&recorder->daemon->hub);
    free(session);
}

void open_session_begin(struct open_session *session, int64_t id, int64_t start_us, int64_t duration_us)
{
    struct hub *hub = &session->recorder->daemon->hub;
    session->id = id;
    session->start_us = start_us;
    session->deadline_us = duration_us ? start_us + duration_us : INT64_MAX;
    struct feed *feed;
    STAILQ_FOREACH (feed, &session->feeds, entry) {
        if (feed->covered_us < start_us)
            feed->covered_us = start_us;
        struct device *device = hub_find_device(hub, feed->name);
        if (device)
            feed_attach(feed, device);
        else if (feed->gap_owner == NO_GAP)
            feed_open_gap(feed, DEVICE_GAP, feed->covered_us, "device_absent");
    }
    store_heartbeat(session);
    recorder_wake(session->recorder, 0);
}

int64_t open_session_now(const struct open_session *session)
{
    int64_t now_us = hub_now(&session->recorder->daemon->hub);
    const struct feed *feed;
    STAILQ_FOREACH (feed, &session->feeds, entry) {
        if (!feed->device)
            continue;
        int64_t device_us = device_now(feed->device);
        now_us = MAX(now_us, device_us);
    }
    return now_us;
}

static int64_t end_after_samples(const struct open_session *session, int64_t end_us)
{
    const struct feed *feed;
    STAILQ_FOREACH (feed, &session->feeds, entry)
        end_us = MAX(end_us, feed->covered_us);
    return end_us;
}

int64_t open_session_end(struct open_session *session, int64_t end_us, const char *who)
{
    /* An observer of the last samples may ask for the end too. */
    if (session->ending)
        return end_after_samples(session, end_us);
    session->ending = true;

    struct feed *feed;
    STAILQ_FOREACH (feed, &session->feeds, entry) {
        if (feed->device)
            device_flush(feed->device);
        feed_note_last_silence(feed, end_us);
    }

    bool duration_is_over = who == NULL;
    struct event event = {.t_us = end_us, .kind = "stop", .actor = who};
    if (duration_is_over)
        event.text = "its duration was over";
    store_event(session, &event);

    STAILQ_FOREACH (feed, &session->feeds, entry) {
        struct device *device = feed->device;
        feed_end(feed, end_us);
        if (device && duration_is_over)
            device_lasers_off(device, "the end of the session", NULL, NULL);
    }
    store_end(session, end_us);

    struct recorder *recorder = session->recorder;
    int64_t id = session->id;
    int64_t stored_end_us = end_after_samples(session, end_us);
    open_session_free(session);
    recorder_announce(recorder, id);
    log_info("session %" PRId64 " ended", id);
    return stored_end_us;
}

struct open_session *recorder_find_session(struct recorder *recorder, int64_t id)
{
    struct open_session *session;
    TAILQ_FOREACH (session, &recorder->open_sessions, entry) {
        if (id && session->id == id)
            return session;
    }
    return NULL;
}

int64_t recorder_session_now(struct recorder *recorder, int64_t id)
{
    const struct open_session *session = recorder_find_session(recorder, id);
    return session ? open_session_now(session) : TIME_NONE;
}

/* A start on its way to the disk. */
struct change {
    struct database_job job;
    struct open_session *session;
    struct session row;
    char *subject, *note, *who;
    bool is_for_exam;
    cJSON *result; /* the request's */
    recording_done *done;
    void *context;
};

static void finish_change(struct database_job *job, int status)
{
    struct change *change = (struct change *)job;
    struct problem problem = {0};
    if (status < 0)
        problem_from_job(&problem, job, status, change->row.id);
    if (change->done)
        change->done(change->context, change->row.id, status < 0 ? &problem : NULL);
    free(change->subject);
    free(change->note);
    free(change->who);
    free(change);
}

static int create_session(struct database_job *job, struct db *db)
{
    struct change *change = (struct change *)job;
    int status = session_create(db, &change->row);
    if (status == 0 && change->is_for_exam)
        status = exam_claim_session(db, change->row.id);
    if (status == 0 && change->result)
        status = subject_put_similar(db, change->subject, change->result);
    if (status < 0)
        return status;

    /* This runs off the loop, but nothing changes the feeds of a session that has not begun. */
    const struct feed *feed;
    STAILQ_FOREACH (feed, &change->session->feeds, entry) {
        struct session_device device = {.name = feed->name};
        status = session_put_device(db, change->row.id, &device);
        if (status < 0)
            return status;
    }
    return 0;
}

/* The earliest of the devices' times, which differ only where a simulator outruns real time. */
static int64_t start_time(const struct open_session *session)
{
    struct hub *hub = &session->recorder->daemon->hub;
    int64_t start_us = INT64_MAX;
    const struct feed *feed;
    STAILQ_FOREACH (feed, &session->feeds, entry) {
        struct device *device = hub_find_device(hub, feed->name);
        int64_t now_us = device ? device_now(device) : hub_now(hub);
        start_us = MIN(start_us, now_us);
    }
    return start_us;
}

static void on_created(struct database_job *job, int status)
{
    struct change *change = (struct change *)job;
    struct open_session *session = change->session;
    struct recorder *recorder = session->recorder;
    if (status < 0 || recorder->stopping) {
        open_session_free(session);
    } else {
        hub_hold_time(&recorder->daemon->hub, 0);
        /* The start is the first event, also where a device brings an alarm with it. */
        int64_t start_us = start_time(session);
        session->id = change->row.id;
        store_event(session, &(struct event){.t_us = start_us, .kind = "start", .actor = change->who});
        open_session_begin(session, change->row.id, start_us, change->row.duration_us);
        recorder_announce(recorder, session->id);
        log_info("session %" PRId64 " started", session->id);
    }
    finish_change(job, status);
    recorder_release(recorder);
}

static bool reserve_device(struct open_session *session, const char *name, struct problem *problem)
{
    if (!device_find_or_add_sensor(&session->recorder->daemon->hub, name))
        return problem_set(problem, "unknown_device",
                           "there is no device \"%.64s\"; `perfusionctl devices` lists them", name);
    const struct feed *feed = recorder_find_feed(session->recorder, name);
    if (feed && feed->session != session)
        return problem_set(problem, "device_busy",
                           "%s is already recording session %" PRId64 "; stop that first", name,
                           feed->session->id);
    if (!feed)
        feed_new(session, name);
    return true;
}

static bool reserve_devices(struct open_session *session, const struct recording_request *request,
                            struct problem *problem)
{
    const struct storage_status *status = &session->recorder->status;
    if (status->fault)
        return problem_set(problem, status->fault, "%s", status->message);
    if (request->device_count == 0)
        return problem_invalid(problem, "devices", "devices must name at least one device");
    for (size_t i = 0; i < request->device_count; i++) {
        if (!reserve_device(session, request->devices[i], problem))
            return false;
    }
    return true;
}

void recorder_start(struct recorder *recorder, const struct recording_request *request, recording_done *done,
                    void *context)
{
    struct open_session *session = open_session_new(recorder);
    struct problem problem = {0};
    if (!reserve_devices(session, request, &problem)) {
        open_session_free(session);
        if (done)
            done(context, 0, &problem);
        return;
    }
    struct change *change = NEW(struct change);
    *change = (struct change){
        .session = session,
        .subject = text_copy(request->subject),
        .note = text_copy(request->note),
        .who = text_copy(request->who),
        .is_for_exam = request->is_for_exam,
        .result = request->result,
        .done = done,
        .context = context,
    };
    change->row = (struct session){
        .state = SESSION_RECORDING,
        .subject = change->subject,
        .note = change->note,
        .start_us = hub_now(&recorder->daemon->hub),
        .duration_us = request->duration_us,
    };
    recorder_hold(recorder);
    database_write(recorder->daemon->database, &change->job, create_session, on_created);
}
