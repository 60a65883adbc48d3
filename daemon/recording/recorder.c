/* The recorder's life cycle, its timer, and its ear on the hub. */
#include <string.h>

#include "base/memory.h"
#include "daemon/recording/internal.h"

enum { HEARTBEAT_US = 5 * US_PER_S };

void recorder_hold(struct recorder *recorder)
{
    refcount_take(&recorder->references);
}

void recorder_release(struct recorder *recorder)
{
    if (refcount_drop(&recorder->references))
        free(recorder);
}

struct feed *recorder_find_feed(struct recorder *recorder, const char *name)
{
    struct recording *recording;
    struct feed *feed;
    TAILQ_FOREACH (recording, &recorder->recordings, entry) {
        STAILQ_FOREACH (feed, &recording->feeds, entry) {
            if (strcmp(feed->name, name) == 0)
                return feed;
        }
    }
    return NULL;
}

static struct feed *feed_of(struct recorder *recorder, const struct device *device)
{
    struct recording *recording;
    struct feed *feed;
    if (!device->recording)
        return NULL;
    TAILQ_FOREACH (recording, &recorder->recordings, entry) {
        STAILQ_FOREACH (feed, &recording->feeds, entry) {
            if (feed->device == device)
                return feed;
        }
    }
    return NULL;
}

int64_t recorder_session_of(struct recorder *recorder, const struct device *device)
{
    const struct feed *feed = feed_of(recorder, device);
    return feed ? feed->recording->id : 0;
}

/* Takes in a device that a session names and that has only now appeared, or its base station's sensor. */
static struct feed *find_or_adopt(struct recorder *recorder, struct device *device)
{
    if (device->recording)
        return feed_of(recorder, device);
    struct feed *feed = recorder_find_feed(recorder, device->name);
    const struct feed *base = device->parent && !feed ? feed_of(recorder, device->parent) : NULL;
    if (base) {
        feed = feed_new(base->recording, device->name);
        feed->covered_us = base->recording->start_us;
    }
    if (!feed || !feed->recording->id)
        return NULL;
    feed_attach(feed, device);
    return feed;
}

static void on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    struct feed *feed = find_or_adopt(context, device);
    if (feed && batch->count > 0)
        feed_take_samples(feed, batch);
}

static void on_changed(void *context, struct device *device)
{
    struct feed *feed = find_or_adopt(context, device);
    if (feed)
        feed_note_settings(feed);
}

static void on_removed(void *context, struct device *device)
{
    struct feed *feed = feed_of(context, device);
    if (!feed)
        return;
    if (feed->gap_owner == NO_GAP)
        feed_open_gap(feed, DEVICE_GAP, feed->covered_us, "device_removed");
    feed_detach(feed);
}

static void on_segment(void *context, struct device *device)
{
    struct feed *feed = feed_of(context, device);
    if (feed)
        feed_end_segment(feed);
}

static void on_gap(void *context, struct device *device, const struct gap *gap)
{
    struct feed *feed = feed_of(context, device);
    if (feed)
        feed_take_gap(feed, gap);
}

static void on_event(void *context, struct device *device, int64_t t_us, const char *kind, const char *text)
{
    struct recorder *recorder = context;
    const struct feed *feed = device ? feed_of(recorder, device) : NULL;
    struct recording *recording;
    TAILQ_FOREACH (recording, &recorder->recordings, entry) {
        if (recording->id && (!device || (feed && feed->recording == recording)))
            record_event(recording, &(struct event){
                                        .t_us = t_us,
                                        .kind = kind,
                                        .device = device ? device->name : NULL,
                                        .actor = NULL,
                                        .text = text,
                                    });
        if (recording->id && strcmp(kind, "clock_step") == 0)
            record_alive(recording);
    }
}

static void tend(struct recording *recording, bool heartbeat)
{
    int64_t left_us = recording->deadline_us - recording_now(recording);
    if (left_us <= 0) {
        recording_end(recording, recording->deadline_us, NULL);
        return;
    }
    if (heartbeat)
        record_alive(recording);
    if (recording->unannounced)
        recorder_announce(recording->recorder, recording->id);
    recording->unannounced = false;
    recorder_wake(recording->recorder, left_us < HEARTBEAT_US ? left_us : HEARTBEAT_US);
}

static void on_timer(uv_timer_t *timer)
{
    struct recorder *recorder = timer->data;
    int64_t now_us = hub_boot_now(&recorder->daemon->hub);
    bool heartbeat = now_us - recorder->heartbeat_us >= HEARTBEAT_US / 2;
    if (heartbeat) {
        recorder->heartbeat_us = now_us;
        health_measure(recorder, NULL, NULL);
    }
    for (struct recording *next, *recording = TAILQ_FIRST(&recorder->recordings); recording;
         recording = next) {
        next = TAILQ_NEXT(recording, entry);
        if (recording->id)
            tend(recording, heartbeat);
    }
}

void recorder_wake(struct recorder *recorder, int64_t within_us)
{
    uint64_t within_ms = (uint64_t)within_us / US_PER_MS + 1;
    if (!uv_is_active((uv_handle_t *)&recorder->timer) || within_ms < uv_timer_get_due_in(&recorder->timer))
        uv_timer_start(&recorder->timer, on_timer, within_ms, 0);
}

static void on_closed(uv_handle_t *timer)
{
    recorder_release(timer->data);
}

/* Open sessions stay open in the database, for the next run to go on with. */
static void stop(void *self)
{
    struct recorder *recorder = self;
    recorder->stopping = true;
    hub_unobserve(&recorder->daemon->hub, &recorder->observer);
    database_watch(recorder->daemon->database, NULL, NULL);
    for (struct recording *next, *recording = TAILQ_FIRST(&recorder->recordings); recording;
         recording = next) {
        next = TAILQ_NEXT(recording, entry);
        if (!recording->id)
            continue; /* its pending job frees it */
        record_event(recording, &(struct event){.t_us = recording_now(recording), .kind = "daemon_stop"});
        record_alive(recording);
        recording_free(recording);
    }
    uv_close((uv_handle_t *)&recorder->timer, on_closed);
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    struct recorder *recorder = NEW(struct recorder);
    recorder->daemon = daemon;
    recorder->references = refcount_first();
    recorder->observer = (struct observer){
        .context = recorder,
        .samples = on_samples,
        .changed = on_changed,
        .removed = on_removed,
        .segment = on_segment,
        .gap = on_gap,
        .event = on_event,
    };
    TAILQ_INIT(&recorder->recordings);
    STAILQ_INIT(&recorder->announcements);
    uv_timer_init(daemon->loop, &recorder->timer);
    recorder->timer.data = recorder;
    hub_observe(&daemon->hub, &recorder->observer);
    if (!recorder_resume(recorder, problem)) {
        stop(recorder);
        return false;
    }
    health_watch(recorder);
    session_methods_register(recorder);
    sample_methods_register(recorder);
    marker_methods_register(recorder);
    subject_methods_register(recorder);
    storage_methods_register(recorder);
    *self = daemon->recorder = recorder;
    return true;
}

const struct part recorder_part = {.start = start, .stop = stop};
