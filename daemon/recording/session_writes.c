/* The writes of an open session beside its samples. Each carries its own copy of its text, and waits
 * with the samples while the disk is failing. */
#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/recording/internal.h"
#include "storage/saved.h"
#include "storage/sessions.h"

struct session_write {
    struct database_job job;
    int64_t session_id;
    union {
        struct stored_gap gap;
        struct event event;
        struct session_device device;
        struct heartbeat {
            int64_t start_us, now_us;
            const char *clock_behind_us; /* as JSON; NULL while the session keeps to the wall clock */
        } heartbeat;
        int64_t end_us;
    };
    /* The row's strings point to these. */
    size_t copy_count;
    char *copies[6];
};

static const char *keep_copy(struct session_write *write, const char *text)
{
    if (!text)
        return NULL;
    assert(write->copy_count < COUNT_OF(write->copies));
    char *copy = allocated(strdup(text));
    write->copies[write->copy_count++] = copy;
    return copy;
}

static void on_written(struct database_job *job, int status)
{
    struct session_write *write = (struct session_write *)job;
    for (size_t i = 0; i < write->copy_count; i++)
        free(write->copies[i]);
    database_job_free(job, status);
}

static void submit(struct open_session *session, struct session_write *write, database_work *work)
{
    write->session_id = session->id;
    database_record(session->recorder->daemon->database, &write->job, work, on_written);
}

static int write_gap(struct database_job *job, struct db *db)
{
    const struct session_write *write = (struct session_write *)job;
    return gap_add(db, write->session_id, &write->gap);
}

void store_gap(struct open_session *session, const struct stored_gap *gap)
{
    struct session_write *write = NEW(struct session_write);
    write->gap = *gap;
    write->gap.device = keep_copy(write, gap->device);
    write->gap.cause = keep_copy(write, gap->cause);
    submit(session, write, write_gap);
}

static int write_gap_end(struct database_job *job, struct db *db)
{
    const struct session_write *write = (struct session_write *)job;
    return gap_close(db, write->session_id, write->gap.device, write->gap.to_us);
}

void store_gap_end(struct open_session *session, const char *device, int64_t to_us)
{
    struct session_write *write = NEW(struct session_write);
    write->gap.device = keep_copy(write, device);
    write->gap.to_us = to_us;
    submit(session, write, write_gap_end);
}

static int write_event(struct database_job *job, struct db *db)
{
    const struct session_write *write = (struct session_write *)job;
    return event_add(db, write->session_id, &write->event);
}

void store_event(struct open_session *session, const struct event *event)
{
    struct session_write *write = NEW(struct session_write);
    write->event.t_us = event->t_us;
    write->event.kind = keep_copy(write, event->kind);
    write->event.device = keep_copy(write, event->device);
    write->event.actor = keep_copy(write, event->actor);
    write->event.text = keep_copy(write, event->text);
    submit(session, write, write_event);
}

static int write_device(struct database_job *job, struct db *db)
{
    const struct session_write *write = (struct session_write *)job;
    return session_put_device(db, write->session_id, &write->device);
}

void store_device(const struct feed *feed)
{
    /* A base station's sensor is stored under the station's driver. */
    const struct device *board = feed->device->parent ? feed->device->parent : feed->device;
    struct session_write *write = NEW(struct session_write);
    write->device.name = keep_copy(write, feed->name);
    write->device.driver = keep_copy(write, board->driver->name);
    write->device.settings = keep_copy(write, feed->settings);
    write->device.calibration = keep_copy(write, feed->calibration);
    write->device.calibration_made = keep_copy(write, feed->calibration_made);
    write->device.measurement = keep_copy(write, feed->measurement);
    submit(feed->session, write, write_device);
}

static int write_heartbeat(struct database_job *job, struct db *db)
{
    const struct session_write *write = (struct session_write *)job;
    const struct heartbeat *heartbeat = &write->heartbeat;
    int status = saved_put(db, SAVED_CLOCK, "behind_us", heartbeat->clock_behind_us);
    if (status < 0)
        return status;
    return session_keep_alive(db, write->session_id, heartbeat->start_us, heartbeat->now_us);
}

void store_heartbeat(struct open_session *session)
{
    struct hub *hub = &session->recorder->daemon->hub;
    struct session_write *write = NEW(struct session_write);
    write->heartbeat.start_us = session->start_us;
    write->heartbeat.now_us = hub_now(hub);

    /* After hub_now(), which is where a step of the wall clock gets noticed. */
    int64_t behind_us = hub->wall_offset_us - hub->epoch_offset_us;
    if (behind_us != 0) {
        char text[24];
        snprintf(text, sizeof text, "%" PRId64, behind_us);
        write->heartbeat.clock_behind_us = keep_copy(write, text);
    }
    submit(session, write, write_heartbeat);
}

static int write_end(struct database_job *job, struct db *db)
{
    const struct session_write *write = (struct session_write *)job;
    return session_end(db, write->session_id, SESSION_COMPLETE, write->end_us);
}

void store_end(struct open_session *session, int64_t end_us)
{
    struct session_write *write = NEW(struct session_write);
    write->end_us = end_us;
    submit(session, write, write_end);
}
