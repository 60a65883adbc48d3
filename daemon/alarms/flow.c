/* The alarms that follow from a device's blood flow: `flow_low`, with its baseline, and `flow_not_watched`
 * for as long as that limit is on but cannot be judged. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "daemon/alarms/watch.h"
#include "daemon/devices/live_scale.h"

enum {
    STALE_US = 5 * US_PER_S, /* without samples for this long, their mean says nothing */
    /* Outside a session, a probe that is silent for this long may have moved to another subject. It is chosen
     * above the 30 s for which the alternate mode leaves flow. */
    INTERRUPTED_US = 45 * US_PER_S,
};

static const char NOT_WATCHED[] = "flow_not_watched";

static const char *const handover_losses[] = {
    [HANDOVER_SESSION_STARTED] = "a recording began",
    [HANDOVER_SESSION_ENDED] = "the recording ended",
    [HANDOVER_SUBJECT_CHANGED] = "the recording's subject was changed",
    [HANDOVER_DEVICE_CHANGED] = "the device was changed",
};

/* Flow is divided by the light, so without light it can be any number. */
static bool is_probe_off(const struct device *device)
{
    return device_has_warning(device, "sensor_off") || device_has_warning(device, "voltage_low");
}

static bool has_baseline(const struct flow_watch *flow)
{
    return !isnan(flow->baseline.value);
}

/* The one that users see, and of which a baseline is taken. */
static const struct flow_channel *main_channel(const struct flow_watch *flow)
{
    return flow->calibrated.name ? &flow->calibrated : &flow->arbitrary;
}

static const struct flow_channel *judged_channel(const struct watch *watch)
{
    switch (watch->limits[FLOW_LOW].flow_unit) {
    case FLOW_ARBITRARY:
        return &watch->flow.arbitrary;
    case FLOW_PU:
        return &watch->flow.calibrated;
    default:
        return main_channel(&watch->flow);
    }
}

static void forget_means(struct flow_watch *flow)
{
    flow->arbitrary.mean = (struct flow_mean){0};
    flow->calibrated.mean = (struct flow_mean){0};
}

/* The baseline */

/* Only a session says that the subject is the same after a restart, so no other baseline is saved. */
static void announce_baseline(const struct watch *watch)
{
    const struct flow_watch *flow = &watch->flow;
    cJSON *saved = NULL;
    if (has_baseline(flow) && flow->baseline.session_id != 0) {
        saved = baseline_describe(&flow->baseline);
        json_set(saved, "scale", cJSON_Duplicate(main_channel(flow)->scale, true));
    }

    const struct monitor *monitor = watch->monitor;
    monitor->baseline_changed(monitor->context, watch->device->name, &flow->baseline, saved);
    cJSON_Delete(saved);
}

/* Ends the alarm, and the time that counts towards one, since the next reading means something else. */
static void start_judging_anew(struct watch *watch, const char *ending)
{
    watch_clear(watch, limit_kinds[FLOW_LOW].name, ending);
    watch->episodes[FLOW_LOW] = (struct episode){0};
}

static void lose_baseline(struct watch *watch, const char *loss)
{
    struct flow_watch *flow = &watch->flow;
    if (!has_baseline(flow))
        return;

    flow->baseline.value = NAN;
    flow->loss = loss;
    hub_event(watch->device->hub, watch->device, "flow_baseline", "the flow's baseline is gone, since %s",
              loss);
    announce_baseline(watch);
}

static bool is_fresh(const struct watch *watch, int64_t boot_us)
{
    const struct device *device = watch->device;
    bool is_measuring = device_connected(device) && device->timeline.measuring;
    return is_measuring && watch->flow.last_batch_us != 0 && boot_us - watch->flow.last_batch_us <= STALE_US;
}

static bool check_can_take_baseline(const struct watch *watch, struct problem *problem)
{
    const struct device *device = watch->device;
    double mean = flow_mean_value(&main_channel(&watch->flow)->mean);

    if (hub_is_occluded(device))
        return problem_set(problem, "cuff_inflated",
                           "an examination's cuff is inflated: take the baseline when the flow is at rest");
    if (is_probe_off(device))
        return problem_set(problem, "no_reading", "the probe of %s is not on the skin", device->name);
    if (isnan(mean) || !is_fresh(watch, hub_boot_now(device->hub)))
        return problem_set(problem, "no_reading",
                           "a baseline is the mean of %d s of flow: let %s measure flow for that long first",
                           FLOW_MEAN_S, device->name);
    if (mean <= 0)
        return problem_set(problem, "no_reading", "%s reads no flow above its zero", device->name);
    return true;
}

bool flow_take_baseline(struct watch *watch, const char *who, struct problem *problem)
{
    if (!check_can_take_baseline(watch, problem))
        return false;

    struct device *device = watch->device;
    struct flow_watch *flow = &watch->flow;
    const struct flow_channel *channel = main_channel(flow);
    const char *unit = flow_unit_names[channel == &flow->calibrated ? FLOW_PU : FLOW_ARBITRARY];

    struct baseline *baseline = &flow->baseline;
    *baseline = (struct baseline){
        .value = flow_mean_value(&channel->mean),
        .taken_us = device_now(device),
        .session_id = device->session_id,
    };
    snprintf(baseline->stream, sizeof baseline->stream, "%s", flow->stream);
    snprintf(baseline->channel, sizeof baseline->channel, "%s", channel->name);
    snprintf(baseline->unit, sizeof baseline->unit, "%s", unit);
    snprintf(baseline->taken_by, sizeof baseline->taken_by, "%s", who);

    hub_event(device->hub, device, "flow_baseline", "the flow's baseline is %.4g %s, by %s", baseline->value,
              unit, who);
    announce_baseline(watch);
    if (!limit_is_absolute_flow(&watch->limits[FLOW_LOW]))
        start_judging_anew(watch, "baseline_changed");
    watch->monitor->wake(watch->monitor->context);
    return true;
}

void flow_clear_baseline(struct watch *watch)
{
    if (has_baseline(&watch->flow) && !limit_is_absolute_flow(&watch->limits[FLOW_LOW]))
        start_judging_anew(watch, "baseline_changed");
    lose_baseline(watch, "a user cleared it");
}

bool flow_restore(struct watch *watch, const cJSON *saved)
{
    struct flow_watch *flow = &watch->flow;
    struct baseline baseline = baseline_from_json(saved);
    bool is_same_session = baseline.session_id != 0 && baseline.session_id == watch->device->session_id;
    if (!is_same_session)
        return false;

    flow->baseline = baseline;
    bool is_calibrated = strcmp(baseline.unit, flow_unit_names[FLOW_PU]) == 0;
    struct flow_channel *channel = is_calibrated ? &flow->calibrated : &flow->arbitrary;
    channel->scale = cJSON_Duplicate(json_member(saved, "scale"), true);
    return true;
}

void flow_hand_over(struct watch *watch, enum handover handover)
{
    watch->flow.loss = NULL;
    forget_means(&watch->flow);
    lose_baseline(watch, handover_losses[handover]);
}

/* The scale */

/* Returns whether the channel's scale has changed, in which case its mean starts anew. */
static bool renew_scale(const struct watch *watch, struct flow_channel *channel)
{
    cJSON *present = NULL;
    if (channel->name)
        present = live_scale_read(watch->device, watch->flow.stream, channel->name);

    bool has_changed = channel->scale && (!present || live_scale_differs(channel->scale, present));
    cJSON_Delete(channel->scale);
    channel->scale = present;
    if (has_changed)
        channel->mean = (struct flow_mean){0};
    return has_changed;
}

static void check_scale(struct watch *watch)
{
    struct flow_watch *flow = &watch->flow;
    bool arbitrary_has_changed = renew_scale(watch, &flow->arbitrary);
    bool calibrated_has_changed = renew_scale(watch, &flow->calibrated);
    if (!has_baseline(flow))
        return;

    /* A first calibration changes no channel's scale, but brings the one that users see from then on. */
    bool is_other_channel = strcmp(flow->baseline.channel, main_channel(flow)->name) != 0;
    if (!arbitrary_has_changed && !calibrated_has_changed && !is_other_channel)
        return;

    if (!limit_is_absolute_flow(&watch->limits[FLOW_LOW]))
        start_judging_anew(watch, "scale_changed");
    lose_baseline(watch, "the laser's settings or the calibration were changed");
}

/* Readings */

/* NULL if the limit can be judged. */
static const char *find_obstacle(const struct watch *watch)
{
    const struct limit *limit = &watch->limits[FLOW_LOW];
    if (is_probe_off(watch->device))
        return "the probe gets too little light; put it on the skin";
    if (!limit_is_absolute_flow(limit))
        return has_baseline(&watch->flow) ? NULL : "take a baseline";
    if (judged_channel(watch)->name)
        return NULL;
    if (limit->flow_unit == FLOW_PU)
        return "its limit is in PU, and the device is not calibrated";
    return "the device gives its flow in PU, so give the limit in PU too";
}

static void raise_not_watched(const struct watch *watch, const char *obstacle)
{
    const struct flow_watch *flow = &watch->flow;
    char message[ALARM_MESSAGE_SIZE];
    bool tells_loss = flow->loss && !has_baseline(flow) && !limit_is_absolute_flow(&watch->limits[FLOW_LOW]);
    if (tells_loss)
        snprintf(message, sizeof message, "the flow is not watched, since %s: %s", flow->loss, obstacle);
    else
        snprintf(message, sizeof message, "the flow is not watched: %s", obstacle);

    watch_raise(watch, NOT_WATCHED, PRIORITY_MEDIUM, message, device_now(watch->device));
    watch_set_missing(watch, NOT_WATCHED, false);
}

static void check_watched(const struct watch *watch, int64_t boot_us)
{
    const struct device *device = watch->device;
    if (!watch->limits[FLOW_LOW].enabled) {
        watch_clear(watch, NOT_WATCHED, "limit_changed");
        return;
    }
    if (device_connected(device) && !device_should_measure(device)) {
        watch_clear(watch, NOT_WATCHED, "stopped");
        return;
    }

    if (!is_fresh(watch, boot_us)) {
        watch_set_missing(watch, NOT_WATCHED, true);
        return;
    }

    const char *obstacle = find_obstacle(watch);
    if (obstacle)
        raise_not_watched(watch, obstacle);
    else
        watch_clear(watch, NOT_WATCHED, "recovered");
}

/* Only a session says that a probe goes back onto the same subject. */
static void check_subject_stays(struct watch *watch, int64_t boot_us)
{
    const struct device *device = watch->device;
    if (device->recording)
        return;

    if (is_probe_off(device)) {
        watch->episodes[FLOW_LOW].may_be_another = true;
        lose_baseline(watch, "the probe came off");
    } else if (!device_should_measure(device) || boot_us - watch->flow.last_batch_us > INTERRUPTED_US) {
        lose_baseline(watch, "the measurement was interrupted");
    }
}

void flow_check(struct watch *watch, int64_t boot_us)
{
    check_subject_stays(watch, boot_us);
    if (!is_fresh(watch, boot_us))
        readings_mark_limit_missing(watch, FLOW_LOW);
    check_watched(watch, boot_us);
}

static double judged_value(const struct watch *watch)
{
    double mean = flow_mean_value(&judged_channel(watch)->mean);
    if (limit_is_absolute_flow(&watch->limits[FLOW_LOW]))
        return mean;
    return 100 * mean / watch->flow.baseline.value;
}

/* Returns the column of the first of these channels that the stream has, or -1. */
static int find_column(const struct stream_desc *desc, const char *const *names, const char **found)
{
    for (; *names; names++) {
        int column = stream_find_channel(desc, *names);
        if (column >= 0) {
            *found = *names;
            return column;
        }
    }
    *found = NULL;
    return -1;
}

static double value_at(const struct sample_batch *batch, size_t row, int column)
{
    if (column < 0)
        return NAN;
    return batch->values[row * batch->desc->channel_count + (size_t)column];
}

/* Under an examination's cuff, or without light, the samples count for no mean. */
static void take_rows(struct watch *watch, const struct sample_batch *batch, int arbitrary, int calibrated)
{
    struct flow_watch *flow = &watch->flow;
    if (hub_is_occluded(watch->device) || is_probe_off(watch->device)) {
        forget_means(flow);
        readings_mark_limit_missing(watch, FLOW_LOW);
        return;
    }

    for (size_t row = 0; row < batch->count; row++) {
        int64_t t_us = batch->t_us[row];
        bool arbitrary_is_new = flow_mean_add(&flow->arbitrary.mean, t_us, value_at(batch, row, arbitrary));
        bool calibrated_is_new =
            flow_mean_add(&flow->calibrated.mean, t_us, value_at(batch, row, calibrated));

        bool is_new = judged_channel(watch) == &flow->calibrated ? calibrated_is_new : arbitrary_is_new;
        if (is_new)
            readings_judge(watch, FLOW_LOW, t_us, judged_value(watch));
    }
}

void flow_take(struct watch *watch, const struct sample_batch *batch)
{
    static const char *const arbitrary_names[] = {"flow", "perfusion", NULL};
    static const char *const calibrated_names[] = {"perfusion_pu", NULL};
    const char *arbitrary_name;
    const char *calibrated_name;
    int arbitrary = find_column(batch->desc, arbitrary_names, &arbitrary_name);
    int calibrated = find_column(batch->desc, calibrated_names, &calibrated_name);
    if (arbitrary < 0 && calibrated < 0)
        return;

    const struct device *device = watch->device;
    struct flow_watch *flow = &watch->flow;
    /* Of several streams with flow, the first is watched for as long as the device has it. */
    bool is_other_stream = strcmp(flow->stream, batch->desc->name) != 0;
    if (is_other_stream && device_find_stream(device, flow->stream))
        return;

    check_subject_stays(watch, device->uptime_us);
    if (is_other_stream)
        snprintf(flow->stream, sizeof flow->stream, "%s", batch->desc->name);
    flow->last_batch_us = device->uptime_us;

    bool has_other_channels =
        flow->arbitrary.name != arbitrary_name || flow->calibrated.name != calibrated_name;
    flow->arbitrary.name = arbitrary_name;
    flow->calibrated.name = calibrated_name;
    /* A board that is being set up again has other settings until its request is through. */
    flow->scale_may_differ |= has_other_channels;
    if (flow->scale_may_differ && device->queue_length > 0)
        return;
    if (flow->scale_may_differ)
        check_scale(watch);
    flow->scale_may_differ = false;

    take_rows(watch, batch, arbitrary, calibrated);
    check_watched(watch, device->uptime_us);
}

void flow_complete_draft(const struct watch *watch, struct alarm *draft)
{
    const struct limit *limit = &watch->limits[FLOW_LOW];
    snprintf(draft->channel, sizeof draft->channel, "%s", judged_channel(watch)->name);
    snprintf(draft->unit, sizeof draft->unit, "%s", flow_unit_names[limit->flow_unit]);

    const struct baseline *baseline = &watch->flow.baseline;
    size_t used = strlen(draft->message);
    if (!limit_is_absolute_flow(limit))
        snprintf(draft->message + used, sizeof draft->message - used, " of its baseline of %.4g %s",
                 baseline->value, baseline->unit);
}

void flow_free(struct watch *watch)
{
    cJSON_Delete(watch->flow.arbitrary.scale);
    cJSON_Delete(watch->flow.calibrated.scale);
}
