/* The writes of an open session beside its samples. Each carries its own copy of its text, and waits
 * with the samples while the disk is failing. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/recording/internal.h"
#include "storage/saved.h"
#include "storage/sessions.h"

enum { RECORD_TEXTS = 4 };

struct record {
    struct database_job job;
    int64_t session_id, t_us, until_us;
    const char *texts[RECORD_TEXTS];
    char copies[];
};

static void submit(struct recording *recording, database_work *work, int64_t t_us, int64_t until_us,
                   const char *const texts[RECORD_TEXTS])
{
    size_t size = sizeof(struct record);
    for (size_t i = 0; texts && i < RECORD_TEXTS; i++)
        size += texts[i] ? strlen(texts[i]) + 1 : 0;
    struct record *record = allocated(malloc(size));
    *record = (struct record){.session_id = recording->id, .t_us = t_us, .until_us = until_us};
    char *copy = record->copies;
    for (size_t i = 0; texts && i < RECORD_TEXTS; i++) {
        if (!texts[i])
            continue;
        record->texts[i] = copy;
        copy = mempcpy(copy, texts[i], strlen(texts[i]) + 1);
    }
    database_record(recording->recorder->daemon->database, &record->job, work, database_job_free);
}

#define TEXTS(...) ((const char *const[RECORD_TEXTS]){__VA_ARGS__})

static int write_gap(struct database_job *job, struct db *db)
{
    const struct record *r = (struct record *)job;
    return gap_add(db, r->session_id,
                   &(struct stored_gap){
                       .device = r->texts[0],
                       .from_us = r->t_us,
                       .to_us = r->until_us,
                       .cause = r->texts[1],
                   });
}

void record_gap(struct recording *recording, const struct stored_gap *gap)
{
    submit(recording, write_gap, gap->from_us, gap->to_us, TEXTS(gap->device, gap->cause));
}

static int write_gap_end(struct database_job *job, struct db *db)
{
    const struct record *r = (struct record *)job;
    return gap_close(db, r->session_id, r->texts[0], r->until_us);
}

void record_gap_end(struct recording *recording, const char *device, int64_t to_us)
{
    submit(recording, write_gap_end, 0, to_us, TEXTS(device));
}

static int write_event(struct database_job *job, struct db *db)
{
    const struct record *r = (struct record *)job;
    struct event event = {
        .t_us = r->t_us,
        .kind = r->texts[0],
        .device = r->texts[1],
        .actor = r->texts[2],
        .text = r->texts[3],
    };
    return event_add(db, r->session_id, &event);
}

void record_event(struct recording *recording, const struct event *event)
{
    submit(recording, write_event, event->t_us, 0,
           TEXTS(event->kind, event->device, event->actor, event->text));
}

static int write_device(struct database_job *job, struct db *db)
{
    const struct record *r = (struct record *)job;
    struct session_device device = {
        .name = r->texts[0],
        .driver = r->texts[1],
        .settings = r->texts[2],
        .calibration = r->texts[3],
    };
    return session_put_device(db, r->session_id, &device);
}

void record_device(const struct feed *feed)
{
    const struct device *root = feed->device->parent ? feed->device->parent : feed->device;
    submit(feed->recording, write_device, 0, 0,
           TEXTS(feed->name, root->driver->name, feed->settings, feed->calibration));
}

static int write_alive(struct database_job *job, struct db *db)
{
    const struct record *r = (struct record *)job;
    int status = saved_put(db, SAVED_CLOCK, "behind_us", r->texts[0]);
    return status ? status : session_keep_alive(db, r->session_id, r->t_us, r->until_us);
}

void record_alive(struct recording *recording)
{
    struct hub *hub = &recording->recorder->daemon->hub;
    int64_t now_us = hub_now(hub), behind_us = hub->wall_offset_us - hub->epoch_offset_us;
    char behind[24];
    snprintf(behind, sizeof behind, "%" PRId64, behind_us);
    submit(recording, write_alive, recording->start_us, now_us, TEXTS(behind_us ? behind : NULL));
}

static int write_end(struct database_job *job, struct db *db)
{
    const struct record *r = (struct record *)job;
    return session_end(db, r->session_id, SESSION_COMPLETE, r->until_us);
}

void record_end(struct recording *recording, int64_t end_us)
{
    submit(recording, write_end, 0, end_us, NULL);
}
