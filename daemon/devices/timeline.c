/* Gives samples their times: anchors the board's clock, keeps it fitted, and tells a delay from a loss.
 * The limits here are choices; "Time" in docs/devices.md says what a user sees of them. */
#include <math.h>
#include <sys/param.h>

#include "daemon/devices/internal.h"

enum {
    /* Samples that arrive this far behind their times are late. A count of samples falls behind with each
     * loss, so its limit lies just above a link's usual jitter. A board's own counter falls behind only if
     * the board stalls. */
    COUNT_LATE_US = 300 * US_PER_MS,
    COUNTER_LATE_US = 2 * US_PER_S,
    /* Late samples are held this long, to see whether they catch up. */
    HOLD_US = 500 * US_PER_MS,
    /* Where they must be published at once, this much of a hold is enough to call it a loss. */
    SHORTEST_HOLD_US = 100 * US_PER_MS,
    /* Samples whose lateness has fallen by this much are catching up, and their hold starts again. */
    CATCHING_UP_US = HOLD_US / 10,
    /* Times that are this far ahead of their arrival raise a warning. */
    TOO_FAST_US = 3 * US_PER_S,
};

/* How far the board's pace may be from the computer's. A counter comes from a crystal, while a stated sample
 * rate is often a rounded one. */
static const double COUNTER_MAX_DRIFT = 0.002;
static const double COUNT_MAX_DRIFT = 0.02;

void device_clock_set(struct device *device, int64_t board_us)
{
    device->timeline.board_us = board_us;
}

void device_clock_count(struct device *device, double period_s)
{
    struct timeline *timeline = &device->timeline;

    /* What is rounded off is carried to the next step, so that a period such as 1/60 s does not drift. */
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
    const struct timeline *timeline = &device->timeline;
    int64_t now_us = hub_now(device->hub);
    if (timeline->last_us == 0)
        return now_us;

    /* The timeline may not have followed the hub's latest step yet. */
    int64_t last_us = timeline->last_us + device->hub->epoch_offset_us - timeline->epoch_offset_us;
    return MAX(last_us, now_us);
}

void device_restart_clock(struct device *device)
{
    timeline_flush(device);
    if (device->timeline.anchored)
        derived_restart(device);
    device->timeline.anchored = false;
}

void timeline_follow_epoch(struct device *device)
{
    struct timeline *timeline = &device->timeline;
    int64_t step_us = device->hub->epoch_offset_us - timeline->epoch_offset_us;
    if (step_us == 0)
        return;

    timeline->epoch_offset_us += step_us;
    timeline->gap.from_us += step_us;
    if (timeline->last_us == 0)
        return;

    derived_restart(device);
    derived_shift(device, step_us);
    samples_shift(device, step_us);
    timeline->last_us += step_us;
    HUB_NOTIFY(device->hub, segment, device);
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

/* Ties the board's clock to the boot clock, which starts a segment. */
static void anchor_clock(struct device *device, int64_t first_board_us, int64_t last_board_us)
{
    struct timeline *timeline = &device->timeline;

    /* It is the last of the samples that was made just before their arrival. A board that is timed by its
     * counter alone may run at any speed, so there the first one is put at the arrival. */
    int64_t start_us = timeline->arrival_us;
    if (!timeline->counter_only)
        start_us -= last_board_us - first_board_us;
    int64_t earliest_us = earliest_start(device);

    clock_fit_anchor(&timeline->fit, first_board_us, MAX(start_us, earliest_us));
    timeline->anchored = true;
    timeline->late_since_us = 0;
    HUB_NOTIFY(device->hub, segment, device);
}

/* Starts or continues the hold on late samples, and returns how long it has lasted. */
static int64_t update_hold(struct timeline *timeline, int64_t late_us, int64_t now_us)
{
    bool is_new = timeline->late_since_us == 0;
    bool is_catching_up = late_us < timeline->late_by_us - CATCHING_UP_US;
    if (is_new || is_catching_up) {
        timeline->late_since_us = now_us;
        timeline->late_by_us = late_us;
        timeline->least_late_us = late_us;
    }

    timeline->least_late_us = MIN(timeline->least_late_us, late_us);
    return now_us - timeline->late_since_us;
}

/* Moves the waiting samples on by the time that was lost, and leaves a gap before them. */
static void skip_lost_time(struct device *device, int64_t first_board_us)
{
    struct timeline *timeline = &device->timeline;
    gap_note_loss(device, "samples_lost");

    int64_t start_us = clock_fit_map(&timeline->fit, first_board_us) + timeline->least_late_us;
    clock_fit_anchor(&timeline->fit, first_board_us, start_us);
}

/* Adds the newest arrival to the fit, or returns false if the waiting samples are to be held.
 * Delayed samples catch up, and lost ones never do. Holding late samples until that shows keeps them from
 * being given a time that is too early. */
static bool fit_clock(struct device *device, int64_t first_board_us, int64_t last_board_us, bool may_hold)
{
    struct timeline *timeline = &device->timeline;
    int64_t late_us = timeline->arrival_us - clock_fit_map(&timeline->fit, last_board_us);
    int64_t late_limit_us = device->driver->has_counter ? COUNTER_LATE_US : COUNT_LATE_US;

    if (late_us > late_limit_us) {
        int64_t held_us = update_hold(timeline, late_us, device->uptime_us);
        if (may_hold && held_us < HOLD_US)
            return false;
        if (held_us >= SHORTEST_HOLD_US)
            skip_lost_time(device, first_board_us);
    }

    timeline->late_since_us = 0;
    clock_fit_observe(&timeline->fit, last_board_us, timeline->arrival_us);

    /* Where the driver has found the cause, this advice would only hide it. */
    bool is_too_fast = late_us < -TOO_FAST_US && !device_has_warning(device, "wrong_rate");
    device_warn(device, "clock_fast", is_too_fast,
                "the board's clock runs ahead of real time; for a simulator that does so, set clock=counter");
    return true;
}

static void flush(struct device *device, bool may_hold)
{
    struct timeline *timeline = &device->timeline;
    int64_t first_board_us;
    int64_t last_board_us;
    if (!samples_waiting(device, &first_board_us, &last_board_us))
        return;

    if (!timeline->anchored)
        anchor_clock(device, first_board_us, last_board_us);
    if (!timeline->counter_only) {
        if (!fit_clock(device, first_board_us, last_board_us, may_hold))
            return;
    }

    gap_end(device, clock_fit_map(&timeline->fit, first_board_us) + timeline->epoch_offset_us);
    timeline->measuring = true;
    timeline->due_since_us = 0;
    standstill_note_samples(device);
    samples_publish(device);

    double max_drift = device->driver->has_counter ? COUNTER_MAX_DRIFT : COUNT_MAX_DRIFT;
    clock_fit_steer(&timeline->fit, last_board_us, max_drift);
}

void timeline_flush(struct device *device)
{
    flush(device, false);
}

void timeline_flush_unless_late(struct device *device)
{
    flush(device, true);
}
