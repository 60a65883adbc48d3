/* The times in which a device's samples are missing. A device has at most one gap at a time. */
#include "daemon/devices/internal.h"

/* A first sample this soon after connecting was not waited for. */
enum { SHORTEST_INTENDED_US = 100 * US_PER_MS };

static int64_t gap_start(struct device *device)
{
    const struct timeline *timeline = &device->timeline;
    return timeline->measuring && timeline->last_us ? timeline->last_us + 1 : device_now(device);
}

void gap_end(struct device *device, int64_t to_us)
{
    struct gap gap = device->timeline.gap;
    if (!gap.cause)
        return;
    bool announced = device->timeline.gap_announced;
    device->timeline.gap.cause = NULL;
    device->timeline.gap_announced = false;
    gap.to_us = to_us > gap.from_us ? to_us : gap.from_us;
    if (announced || gap.to_us - gap.from_us > (gap.intended ? SHORTEST_INTENDED_US : 0))
        HUB_TELL(device->hub, gap, device, &gap);
}

/* An open gap keeps its first cause. One that nobody has heard of yet takes the graver one. */
void gap_begin(struct device *device, const char *cause, bool announce)
{
    struct timeline *timeline = &device->timeline;
    if (timeline->gap.cause && timeline->gap.intended && announce)
        gap_end(device, device_now(device));
    if (timeline->gap_announced || (timeline->gap.cause && !announce))
        return;
    timeline->gap = (struct gap){
        .from_us = gap_start(device),
        .to_us = GAP_OPEN,
        .cause = cause,
        .intended = false,
    };
    timeline->gap_announced = announce;
    if (announce)
        HUB_TELL(device->hub, gap, device, &timeline->gap);
}

void device_lose_samples(struct device *device, const char *cause)
{
    timeline_flush(device, true);
    if (device->timeline.measuring)
        gap_begin(device, cause, false);
}

void device_miss_samples(struct device *device)
{
    timeline_flush(device, true);
    gap_begin(device, "silent", true);
    device->timeline.measuring = true;
}

static void begin_intended(struct device *device, const char *cause)
{
    struct timeline *timeline = &device->timeline;
    int64_t from_us = timeline->gap.cause ? device_now(device) : gap_start(device);
    gap_end(device, from_us);
    timeline->gap = (struct gap){.from_us = from_us, .to_us = GAP_OPEN, .cause = cause, .intended = true};
    timeline->measuring = false;
}

void device_idle(struct device *device, const char *cause)
{
    timeline_flush(device, true);
    if (device->timeline.measuring)
        begin_intended(device, cause);
}

/* Where samples are expected, only a sample ends the gap. */
void gap_note_connected(struct device *device)
{
    if (!device->timeline.measuring || device->stream_count == 0)
        begin_intended(device, "stopped");
}

const struct gap *device_open_gap(const struct device *device)
{
    return device->timeline.gap_announced ? &device->timeline.gap : NULL;
}
