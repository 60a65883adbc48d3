/* At start-up: goes on with the sessions that the last run left open, or marks them interrupted. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"
#include "base/text.h"
#include "daemon/recording/internal.h"
#include "daemon/support/log.h"
#include "storage/erase.h"
#include "storage/saved.h"
#include "storage/sessions.h"
#include "storage/streams.h"

/* Long enough for a restart of the daemon or of the computer. After that, the subject may be another. */
enum { RESUME_WITHIN_US = 300 * US_PER_S };

/* A stopping daemon waits up to 3 s for the lasers, so a board's last sample may be that much older. */
enum { SENDING_WITHIN_US = 4 * US_PER_S };

/* A session that the last run left open. */
struct orphan {
    struct open_session *session;
    int64_t last_us; /* just after its last sample */
};

static int restore_feed(void *context, const struct session_device *device)
{
    struct orphan *orphan = context;
    struct feed *feed = feed_new(orphan->session, device->name);
    feed->settings = text_copy(device->settings);
    feed->calibration = text_copy(device->calibration);
    feed->calibration_made = text_copy(device->calibration_made);
    feed->measurement = text_copy(device->measurement);
    return 0;
}

static struct feed *feed_named(const struct orphan *orphan, const char *name)
{
    struct feed *feed = STAILQ_FIRST(&orphan->session->feeds);
    while (feed && strcmp(feed->name, name) != 0)
        feed = STAILQ_NEXT(feed, entry);
    return feed;
}

static int restore_stream(void *context, const struct stored_stream *stream)
{
    struct orphan *orphan = context;
    struct feed *feed = feed_named(orphan, stream->device);
    if (!feed || stream->samples == 0)
        return 0;
    feed->has_samples = true;
    if (stream->last_us >= feed->covered_us)
        feed->covered_us = stream->last_us + 1;
    if (stream->last_us >= orphan->last_us)
        orphan->last_us = stream->last_us + 1;
    return 0;
}

static int restore_gap(void *context, const struct stored_gap *gap)
{
    struct feed *feed = feed_named(context, gap->device);
    if (!feed)
        return 0;

    /* What lies between the last sample and a later gap is a user's stop, which waits for the next sample. */
    if (feed->has_samples && gap->from_us > feed->covered_us)
        feed->pause = (struct gap){.from_us = feed->covered_us, .to_us = gap->from_us, .cause = "stopped"};

    if (gap->to_us == TIME_NONE)
        feed->gap_owner = strcmp(gap->cause, "daemon_restart") == 0 ? DOWNTIME_GAP : DEVICE_GAP;
    else if (gap->to_us > feed->covered_us)
        feed->covered_us = gap->to_us;
    return 0;
}

static int load(struct db *db, int64_t id, struct orphan *orphan)
{
    int status = session_list_devices(db, id, restore_feed, orphan);
    if (status == 0)
        status = stream_list(db, id, restore_stream, orphan);
    if (status == 0)
        status = gap_list(db, id, restore_gap, orphan);
    return status;
}

/* A device that was sending has one gap, from its last sample to its next. For any other, the gap is the
 * daemon's absence alone. */
static void open_downtime(struct feed *feed, int64_t down_us, int64_t now_us)
{
    if (feed->gap_owner == DOWNTIME_GAP)
        return;
    if ((feed->has_samples || feed_was_due(feed)) && feed->gap_owner == NO_GAP) {
        feed_open_gap(feed, DOWNTIME_GAP, feed->covered_us, "daemon_restart");
        return;
    }
    feed_open_gap(feed, DEVICE_GAP, down_us, "daemon_restart");
    feed_take_gap(feed, &(struct gap){.from_us = down_us, .to_us = now_us, .cause = "daemon_restart"});
}

static void resume(const struct orphan *orphan, const struct session *stored)
{
    struct open_session *session = orphan->session;
    struct hub *hub = &session->recorder->daemon->hub;
    hub_hold_time(hub, MAX(orphan->last_us, stored->alive_us));
    session->id = stored->id;
    int64_t now_us = hub_now(hub);
    struct feed *feed;
    STAILQ_FOREACH (feed, &session->feeds, entry) {
        device_find_or_add_sensor(hub, feed->name);
        feed->was_sending = feed->has_samples && stored->alive_us - feed->covered_us < SENDING_WITHIN_US;
        feed->covered_us = MAX(feed->covered_us, stored->start_us);
        open_downtime(feed, stored->alive_us, now_us);
    }
    store_event(session, &(struct event){.t_us = now_us, .kind = "daemon_restart"});
    open_session_begin(session, stored->id, stored->start_us, stored->duration_us);
    log_info("session %" PRId64 " goes on", stored->id);
}

struct interruption {
    struct database_job job;
    int64_t id, end_us;
};

static int write_interruption(struct database_job *job, struct db *db)
{
    const struct interruption *interruption = (struct interruption *)job;
    return session_end(db, interruption->id, SESSION_INTERRUPTED, interruption->end_us);
}

/* Through the writer, so that a full disk does not keep the daemon from starting. */
static void interrupt(struct recorder *recorder, const struct session *stored)
{
    struct interruption *interruption = NEW(struct interruption);
    interruption->id = stored->id;
    interruption->end_us = stored->alive_us;
    database_record(recorder->daemon->database, &interruption->job, write_interruption, database_job_free);
    log_warning("session %" PRId64 " is interrupted: the daemon was away for over 5 minutes", stored->id);
}

/* A device may have fallen silent too shortly before the crash for that to be noticed. */
static void store_last_silences(const struct orphan *orphan, const struct session *stored)
{
    struct open_session *session = orphan->session;

    /* As any session with an id, it holds the time until it is freed. */
    hub_hold_time(&session->recorder->daemon->hub, 0);
    session->id = stored->id;

    const struct feed *feed;
    STAILQ_FOREACH (feed, &session->feeds, entry) {
        struct stored_gap gap = {
            .device = feed->name,
            .from_us = MAX(feed->covered_us, stored->start_us),
            .to_us = MAX(orphan->last_us, stored->alive_us),
            .cause = "silent",
        };
        if (feed->gap_owner == NO_GAP && feed_was_due(feed) && gap.to_us - gap.from_us > US_PER_S)
            store_gap(session, &gap);
    }
}

/* A clock far behind the session says nothing about how long the daemon was away. */
static bool is_recent(const struct orphan *orphan, const struct session *stored, int64_t now_us)
{
    return llabs(now_us - stored->alive_us) <= RESUME_WITHIN_US ||
           llabs(now_us - orphan->last_us) <= RESUME_WITHIN_US;
}

static int read_behind(void *behind_us, const char *name, const char *json)
{
    (void)name;
    *(int64_t *)behind_us = strtoll(json, NULL, 10);
    return 0;
}

/* The session may have kept its own time through a step of the wall clock. A reboot may undo the step. */
static bool resume_if_recent(const struct orphan *orphan, const struct session *stored, int64_t behind_us)
{
    struct hub *hub = &orphan->session->recorder->daemon->hub;
    if (hub->time_holds == 0 && is_recent(orphan, stored, hub_now(hub) - behind_us))
        hub_hold_time_behind(hub, behind_us);
    else
        hub_hold_time(hub, 0);
    bool soon = is_recent(orphan, stored, hub_now(hub));
    if (soon)
        resume(orphan, stored);
    hub_release_time(hub);
    return soon;
}

static int resume_or_interrupt(void *context, const struct session *stored)
{
    struct recorder *recorder = context;
    if (recorder_was_stopped(recorder, stored->id))
        return 0;

    struct db *db = database_startup(recorder->daemon->database);
    struct orphan orphan = {.session = open_session_new(recorder)};

    int64_t behind_us = 0;
    int status = saved_list(db, SAVED_CLOCK, read_behind, &behind_us);
    if (status == 0)
        status = load(db, stored->id, &orphan);
    if (status < 0) {
        open_session_free(orphan.session);
        return status;
    }

    if (!resume_if_recent(&orphan, stored, behind_us)) {
        store_last_silences(&orphan, stored);
        open_session_free(orphan.session);
        interrupt(recorder, stored);
    }
    return 0;
}

bool recorder_resume(struct recorder *recorder, struct problem *problem)
{
    struct db *db = database_startup(recorder->daemon->database);
    if (session_erase_abandoned(db) < 0)
        log_warning("cannot remove unfinished imports: %s", db_error(db));

    bool erasing = false;
    int status = erase_is_pending(db, &erasing);
    if (status == 0)
        status = session_list_in_state(db, SESSION_RECORDING, resume_or_interrupt, recorder);
    if (status < 0)
        return problem_set(problem, "storage_error",
                           "cannot read the open sessions: %s; run `perfusionctl check %s`", db_error(db),
                           database_path(recorder->daemon->database));

    if (erasing)
        recorder_resume_erasing(recorder);
    return true;
}
