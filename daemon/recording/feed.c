/* One device's way into a session: its samples and its settings. */
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "core/derive/derive.h"
#include "daemon/recording/internal.h"

struct feed *feed_new(struct recording *recording, const char *name)
{
    struct feed *feed = NEW(struct feed);
    feed->recording = recording;
    snprintf(feed->name, sizeof feed->name, "%s", name);
    STAILQ_INSERT_TAIL(&recording->feeds, feed, entry);
    return feed;
}

void feed_attach(struct feed *feed, struct device *device)
{
    feed->device = device;
    device_set_recording(device, true);
    feed_note_settings(feed);
    const struct gap *gap = device_open_gap(device);
    if (gap && feed->gap_owner == NO_GAP)
        feed_open_gap(feed, DEVICE_GAP, feed->covered_us, gap->cause);
}

void feed_detach(struct feed *feed)
{
    feed_end_segment(feed);
    if (feed->device)
        device_set_recording(feed->device, false);
    feed->device = NULL;
}

void feed_free(struct feed *feed)
{
    feed_detach(feed);
    cJSON_free(feed->settings);
    cJSON_free(feed->calibration);
    free(feed);
}

void feed_end_segment(struct feed *feed)
{
    for (size_t i = 0; i < DEVICE_MAX_STREAMS && feed->tracks[i]; i++) {
        track_close(feed->tracks[i]);
        feed->tracks[i] = NULL;
    }
}

/* The session keeps the latest value, and an event with each one that it replaces. */
static bool renew(struct feed *feed, char **stored, const cJSON *value, const char *kind)
{
    char *text = allocated(cJSON_PrintUnformatted(value));
    bool changed = !*stored || strcmp(*stored, text) != 0;
    if (changed && *stored)
        record_event(feed->recording, &(struct event){
                                          .t_us = device_now(feed->device),
                                          .kind = kind,
                                          .device = feed->name,
                                          .actor = NULL,
                                          .text = *stored,
                                      });
    cJSON_free(*stored);
    *stored = text;
    return changed;
}

void feed_note_settings(struct feed *feed)
{
    bool settings = renew(feed, &feed->settings, feed->device->settings, "settings_replaced");
    bool calibration = renew(feed, &feed->calibration, feed->device->calibration, "calibration_replaced");
    if (settings || calibration)
        record_device(feed);
}

static struct track *track_for(struct feed *feed, const struct stream_desc *desc)
{
    size_t i = 0;
    while (i < DEVICE_MAX_STREAMS && feed->tracks[i] &&
           strcmp(track_desc(feed->tracks[i])->name, desc->name) != 0)
        i++;
    /* Streams that are gone have filled the table. */
    if (i == DEVICE_MAX_STREAMS) {
        feed_end_segment(feed);
        i = 0;
    }
    if (feed->tracks[i] && stream_desc_equal(track_desc(feed->tracks[i]), desc))
        return feed->tracks[i];
    if (feed->tracks[i])
        track_close(feed->tracks[i]);
    struct writer *writer = database_writer(feed->recording->recorder->daemon->database);
    return feed->tracks[i] = allocated(track_open(writer, feed->recording->id, feed->name, desc));
}

static struct sample_batch within_session(const struct feed *feed, struct sample_batch batch)
{
    const struct recording *recording = feed->recording;
    /* A sample that was still on its way at the start belongs to the session. A beat is found only a while
     * after its samples, which may have come before. */
    int64_t earliest_us = batch.desc == &derive_beats_desc ? recording->start_us : INT64_MIN;
    for (; batch.count > 0 && batch.t_us[0] < earliest_us; batch.count--) {
        batch.t_us++;
        batch.values += batch.desc->channel_count;
    }
    while (batch.count > 0 && batch.t_us[batch.count - 1] >= recording->deadline_us)
        batch.count--;
    return batch;
}

void feed_take_samples(struct feed *feed, const struct sample_batch *all)
{
    struct recording *recording = feed->recording;
    if (all->t_us[all->count - 1] >= recording->deadline_us)
        recorder_wake(recording->recorder, 0);
    struct sample_batch batch = within_session(feed, *all);
    if (batch.count == 0)
        return;
    if (batch.t_us[0] < recording->start_us) {
        recording->start_us = batch.t_us[0];
        record_alive(recording);
    }
    if (track_append(track_for(feed, batch.desc), &batch)) {
        feed_cover(feed, batch.t_us[0], batch.t_us[batch.count - 1]);
        return;
    }
    struct storage_status *status = &recording->recorder->status;
    status->lost_samples += batch.count;
    if (feed->gap_owner == NO_GAP)
        feed_open_gap(feed, STORAGE_GAP, feed->covered_us, status->fault ? status->fault : "disk_slow");
}
