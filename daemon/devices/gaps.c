/* The times in which a device's samples are missing. A device has at most one gap at a time.
 *
 * A gap that may last, such as a lost link, is announced when it opens and again when it ends. A loss that
 * the next sample will end, and a user's stop or pause, are announced once, at their end. */
#include <math.h>
#include <sys/param.h>

#include "daemon/devices/internal.h"

/* An intended gap up to this long is not announced: a first sample this soon after connecting was not
 * waited for. The value is a choice. */
enum { SHORTEST_INTENDED_US = 100 * US_PER_MS };
/* A start that ends without a sample leaves a gap if it has lasted this long. The value is a choice. */
enum { FIRST_SAMPLE_US = US_PER_S };

/* Just after the last sample if more were expected, else now. */
static int64_t gap_start(struct device *device)
{
    const struct timeline *timeline = &device->timeline;
    if (timeline->measuring && timeline->last_us != 0)
        return timeline->last_us + 1;
    return device_now(device);
}

void gap_end(struct device *device, int64_t to_us)
{
    struct timeline *timeline = &device->timeline;
    struct gap gap = timeline->gap;
    if (!gap.cause)
        return;

    bool was_announced = timeline->gap_announced;
    timeline->gap.cause = NULL;
    timeline->gap_announced = false;

    gap.to_us = MAX(to_us, gap.from_us);
    int64_t shortest_us = gap.intended ? SHORTEST_INTENDED_US : 0;
    if (was_announced || gap.to_us - gap.from_us > shortest_us)
        HUB_NOTIFY(device->hub, gap, device, &gap);
}

static void open_from(struct device *device, const char *cause, int64_t from_us)
{
    struct timeline *timeline = &device->timeline;

    /* From here on, it is no longer by a user's wish that samples are missing. */
    if (timeline->gap.cause && timeline->gap.intended)
        gap_end(device, from_us);
    if (timeline->gap_announced)
        return;

    timeline->gap = (struct gap){.from_us = from_us, .to_us = GAP_OPEN, .cause = cause};
    timeline->gap_announced = true;
    HUB_NOTIFY(device->hub, gap, device, &timeline->gap);
}

void gap_note_started(struct device *device)
{
    struct timeline *timeline = &device->timeline;
    if (!timeline->measuring && timeline->due_since_us == 0)
        timeline->due_since_us = timeline->not_before_us;
}

void gap_check_start(struct device *device)
{
    struct timeline *timeline = &device->timeline;
    bool is_due = timeline->due_since_us != 0 && device->stream_count > 0;
    if (!is_due || device->uptime_us - timeline->due_since_us <= FIRST_SAMPLE_US)
        return;

    open_from(device, "silent",
              MAX(timeline->due_since_us + timeline->epoch_offset_us, timeline->last_us + 1));
    timeline->due_since_us = 0;
    timeline->measuring = true;
}

void gap_open(struct device *device, const char *cause)
{
    gap_check_start(device);
    device->timeline.due_since_us = 0;
    open_from(device, cause, gap_start(device));
}

void gap_note_loss(struct device *device, const char *cause)
{
    struct timeline *timeline = &device->timeline;
    if (timeline->gap_announced || timeline->gap.cause)
        return;
    timeline->gap = (struct gap){.from_us = gap_start(device), .to_us = GAP_OPEN, .cause = cause};
}

void device_lose_samples(struct device *device, const char *cause)
{
    timeline_flush(device);
    if (device->timeline.measuring)
        gap_note_loss(device, cause);
}

static void begin_intended(struct device *device, const char *cause)
{
    struct timeline *timeline = &device->timeline;

    /* A gap that is open already keeps its cause up to now. */
    int64_t from_us;
    if (timeline->gap.cause)
        from_us = device_now(device);
    else
        from_us = gap_start(device);
    gap_end(device, from_us);

    timeline->gap = (struct gap){.from_us = from_us, .to_us = GAP_OPEN, .cause = cause, .intended = true};
    timeline->measuring = false;
}

double device_longest_quiet_us(const struct device *device)
{
    return fmax(US_PER_S, 2 * device_period_us(device));
}

/* The request's own time is used, since its answer may have been read late. */
static bool was_quiet_at_request(const struct device *device)
{
    const struct timeline *timeline = &device->timeline;
    int64_t last_sample_us = timeline->last_us - timeline->epoch_offset_us;
    if (timeline->counter_only)
        last_sample_us = timeline->arrival_us;
    return (double)(timeline->not_before_us - last_sample_us) > device_longest_quiet_us(device);
}

void device_idle(struct device *device, const char *cause)
{
    timeline_flush(device);
    gap_check_start(device);
    device->timeline.due_since_us = 0;
    if (!device->timeline.measuring)
        return;

    /* The time before the stop in which a board had hung was nobody's wish. */
    if (was_quiet_at_request(device))
        gap_open(device, "silent");
    begin_intended(device, cause);
}

void gap_note_connected(struct device *device)
{
    /* Where samples are expected, only a sample ends the gap. */
    bool expects_samples = device->timeline.measuring && device->stream_count > 0;
    if (expects_samples || device->measurement)
        return;

    begin_intended(device, "stopped");
    /* A board that describes itself has no streams yet, and needs no start. */
    if (!device->driver->start)
        device->timeline.due_since_us = device->uptime_us;
}

void gap_note_accepted(struct device *device)
{
    /* The gap of a link that is down lasts until it is back. */
    if (device_connected(device) && device_open_gap(device))
        begin_intended(device, "stopped");
    else if (!device_connected(device))
        device->timeline.measuring = false;
}

const struct gap *device_open_gap(const struct device *device)
{
    return device->timeline.gap_announced ? &device->timeline.gap : NULL;
}
