/* Gives samples their times: anchors the board's clock, keeps it fitted, and tells a late burst from a loss.
 */
#include <math.h>
#include <sys/param.h>

#include "daemon/devices/internal.h"

enum {
    /* A count of samples falls behind the clock with each loss; a counter only if the board stalls. */
    COUNT_LATE_US = 300 * US_PER_MS,
    COUNTER_LATE_US = 2 * US_PER_S,
    HOLD_US = 500 * US_PER_MS,
    SHORTEST_HOLD_US = 100 * US_PER_MS, /* where the verdict cannot wait */
    TOO_FAST_US = 3 * US_PER_S,
};
/* A counter comes from a crystal, while a stated sample rate is often a rounded one. */
static const double COUNTER_MAX_DRIFT = 0.002, COUNT_MAX_DRIFT = 0.02;

void device_clock_set(struct device *device, int64_t board_us)
{
    device->timeline.board_us = board_us;
}

void device_clock_count(struct device *device, double period_s)
{
    struct timeline *timeline = &device->timeline;
    double step_us = period_s * US_PER_S + timeline->count_remainder_us;
    timeline->board_us += llround(step_us);
    timeline->count_remainder_us = step_us - round(step_us);
}

int64_t device_clock_us(const struct device *device)
{
    return device->timeline.board_us;
}

int64_t device_now(struct device *device)
{
    int64_t now_us = hub_now(device->hub);
    const struct timeline *timeline = &device->timeline;
    int64_t last_us = timeline->last_us + device->hub->epoch_offset_us - timeline->epoch_offset_us;
    return timeline->last_us && last_us > now_us ? last_us : now_us;
}

void device_restart_clock(struct device *device)
{
    timeline_flush(device, true);
    if (device->timeline.anchored)
        derived_restart(device);
    device->timeline.anchored = false;
}

void timeline_follow_epoch(struct device *device)
{
    struct timeline *timeline = &device->timeline;
    int64_t step_us = device->hub->epoch_offset_us - timeline->epoch_offset_us;
    timeline->epoch_offset_us += step_us;
    timeline->gap.from_us += step_us;
    if (step_us == 0 || timeline->last_us == 0)
        return;
    derived_restart(device);
    derived_shift(device, step_us);
    samples_shift(device, step_us);
    timeline->last_us += step_us;
    HUB_TELL(device->hub, segment, device);
}

/* Samples that arrive together were made before that, but not before there was a reason to expect them.
 * Else a board that starts with a burst would lose its head to the time before the session. */
static int64_t earliest_start(struct device *device)
{
    const struct timeline *timeline = &device->timeline;
    int64_t after_last_us = timeline->last_us + US_PER_MS - timeline->epoch_offset_us;
    int64_t expected_us = MAX(timeline->not_before_us, device_root(device)->timeline.not_before_us);
    return MAX(after_last_us, expected_us);
}

static void anchor(struct device *device, int64_t first_us, int64_t last_us)
{
    struct timeline *timeline = &device->timeline;
    int64_t host_us = timeline->arrival_us - (timeline->counter_only ? 0 : last_us - first_us);
    clock_fit_anchor(&timeline->fit, first_us, MAX(host_us, earliest_start(device)));
    timeline->anchored = true;
    timeline->late_since_us = 0;
    HUB_TELL(device->hub, segment, device);
}

static int64_t lateness(const struct timeline *timeline, int64_t board_us)
{
    return timeline->arrival_us - clock_fit_map(&timeline->fit, board_us);
}

/* Delayed samples catch up, lost ones never do. Holding late samples until that shows keeps them from
 * being given a time that is too early. */
static bool still_undecided(struct timeline *timeline, int64_t late_us, int64_t now_us, bool forced)
{
    if (!timeline->late_since_us || late_us < timeline->late_by_us - HOLD_US / 10) {
        timeline->late_since_us = now_us;
        timeline->late_by_us = timeline->least_late_us = late_us;
    }
    if (late_us < timeline->least_late_us)
        timeline->least_late_us = late_us;
    return now_us - timeline->late_since_us < (forced ? SHORTEST_HOLD_US : HOLD_US);
}

static void skip_lost_time(struct device *device, int64_t first_us)
{
    struct timeline *timeline = &device->timeline;
    gap_begin(device, "samples_lost", false);
    clock_fit_anchor(&timeline->fit, first_us,
                     clock_fit_map(&timeline->fit, first_us) + timeline->least_late_us);
}

/* False while the waiting samples are to be held. */
static bool fit_clock(struct device *device, int64_t first_us, int64_t last_us, bool forced)
{
    struct timeline *timeline = &device->timeline;
    int64_t late_us = lateness(timeline, last_us);
    if (late_us > (device->driver->has_counter ? COUNTER_LATE_US : COUNT_LATE_US)) {
        bool undecided = still_undecided(timeline, late_us, device->uptime_us, forced);
        if (undecided && !forced)
            return false;
        if (!undecided)
            skip_lost_time(device, first_us);
    }
    timeline->late_since_us = 0;
    clock_fit_observe(&timeline->fit, last_us, timeline->arrival_us);
    device_warn(device, "clock_fast", late_us < -TOO_FAST_US,
                "the board's clock runs ahead of real time; for a simulator that does so, set clock=counter");
    return true;
}

void timeline_flush(struct device *device, bool forced)
{
    struct timeline *timeline = &device->timeline;
    int64_t first_us, last_us;
    if (!samples_waiting(device, &first_us, &last_us))
        return;
    if (!timeline->anchored)
        anchor(device, first_us, last_us);
    if (!timeline->counter_only && !fit_clock(device, first_us, last_us, forced))
        return;
    gap_end(device, clock_fit_map(&timeline->fit, first_us) + timeline->epoch_offset_us);
    timeline->measuring = true;
    samples_publish(device);
    clock_fit_steer(&timeline->fit, last_us,
                    device->driver->has_counter ? COUNTER_MAX_DRIFT : COUNT_MAX_DRIFT);
}
