/* Turns what a device and the recorder know of missing samples into a session's gaps, which never
 * overlap each other and never start before the session. */
#include <assert.h>
#include <sys/param.h>

#include "daemon/recording/internal.h"

/* Gaps may come in bursts, so clients hear of them at most this often. */
enum { ANNOUNCE_US = 500 * US_PER_MS };

static void note_change(struct feed *feed)
{
    feed->session->needs_notification = true;
    recorder_wake(feed->session->recorder, ANNOUNCE_US);
}

static void cover_up_to(struct feed *feed, int64_t t_us)
{
    if (t_us > feed->covered_us)
        feed->covered_us = t_us;
}

static void close_gap(struct feed *feed, int64_t to_us)
{
    if (feed->gap_owner == NO_GAP)
        return;
    feed->gap_owner = NO_GAP;
    cover_up_to(feed, to_us);
    store_gap_end(feed->session, feed->name, feed->covered_us);
    note_change(feed);
}

void feed_open_gap(struct feed *feed, enum gap_owner owner, int64_t from_us, const char *cause)
{
    assert(owner != NO_GAP);
    close_gap(feed, from_us);
    feed->gap_owner = owner;
    cover_up_to(feed, from_us);

    struct stored_gap gap = {
        .device = feed->name,
        .from_us = feed->covered_us,
        .to_us = TIME_NONE,
        .cause = cause,
    };
    store_gap(feed->session, &gap);
    note_change(feed);
}

static void store_closed_gap(struct feed *feed, const struct gap *gap)
{
    struct stored_gap stored = {
        .device = feed->name,
        .from_us = gap->from_us,
        .to_us = gap->to_us,
        .cause = gap->cause,
    };
    store_gap(feed->session, &stored);
    note_change(feed);
}

static void store_pause(struct feed *feed)
{
    if (feed->pause.cause)
        store_closed_gap(feed, &feed->pause);
    feed->pause.cause = NULL;
}

/* A pause that a user asked for is a gap only between two samples, so it waits for the next one. */
static void take_closed_gap(struct feed *feed, struct gap gap)
{
    cover_up_to(feed, gap.from_us);
    gap.from_us = feed->covered_us;
    if (gap.to_us <= gap.from_us)
        return;

    cover_up_to(feed, gap.to_us);
    if (!gap.intended) {
        store_closed_gap(feed, &gap);
    } else if (feed->has_samples) {
        store_pause(feed);
        feed->pause = gap;
    }
}

void feed_take_gap(struct feed *feed, const struct gap *gap)
{
    /* The recorder's own gaps last until a sample is stored, whatever the device does meanwhile. */
    if (feed->gap_owner == STORAGE_GAP || feed->gap_owner == DOWNTIME_GAP)
        return;
    if (gap->to_us == GAP_OPEN)
        feed_open_gap(feed, DEVICE_GAP, gap->from_us, gap->cause);
    else if (feed->gap_owner == DEVICE_GAP)
        close_gap(feed, gap->to_us);
    else
        take_closed_gap(feed, *gap);
}

void feed_cover(struct feed *feed, int64_t first_us, int64_t last_us)
{
    /* What is derived while the device is away says only that nothing is known. */
    if (device_open_gap(feed->device))
        return;
    close_gap(feed, first_us);
    store_pause(feed);
    feed->has_samples = true;
    cover_up_to(feed, last_us + 1);
}

void feed_note_last_silence(struct feed *feed, int64_t end_us)
{
    struct device *device = feed->device;
    if (!device || feed->gap_owner != NO_GAP || !device->timeline.measuring)
        return;

    /* By its own time, since another board of the session may run ahead. */
    int64_t now_us = device_now(device);
    int64_t quiet_us = MIN(now_us, end_us) - feed->covered_us;
    if ((double)quiet_us > device_longest_quiet_us(device))
        feed_open_gap(feed, DEVICE_GAP, feed->covered_us, "silent");
}
