/* The rules that keep a laser from being on unasked, for any driver that has one. docs/devices.md states
 * them for users. */
#include "daemon/devices/internal.h"

enum {
    /* A measurement resumes only if its board is back this soon after the link was lost. */
    RESUME_US = 20 * US_PER_S,
    /* While the lasers stay on past their time limit, the stop is repeated this often. It is chosen longer
     * than the 3 s that a request may take. */
    STOP_RETRY_US = 5 * US_PER_S,
    /* A link that is lost this soon after a stall of the daemon is taken to have been lost by it. It is
     * chosen well above the 3 s of silence in which a loss shows. */
    AFTER_STALL_US = 10 * US_PER_S,
};

void device_set_lasers(struct device *device, bool on)
{
    if (on == device->lasers_on)
        return;

    device->lasers_on = on;
    device->laser_clock_us = device->uptime_us;
    device->changed = true;
    if (on)
        device_warn(device, "laser_limit", false, NULL);
}

void device_set_recording(struct device *device, bool recording)
{
    /* The gap that this may end concerns neither the session that was left nor the one to come. */
    device->recording = false;
    standstill_note_session(device, recording);
    device->recording = recording;

    int64_t now_us = hub_boot_now(device->hub);
    device->laser_clock_us = now_us;
    if (recording)
        device->timeline.not_before_us = now_us;

    /* A lost measurement may resume only within the session that it belonged to. */
    device->resume_until_us = 0;
    device->changed = true;
}

void lasers_note_link_lost(struct device *device)
{
    if (device->link != LINK_CONNECTED)
        return;

    /* If the daemon itself stood still, the link went down then, whatever was still in the port. */
    int64_t lost_us = device->last_frame_us;
    bool follows_stall =
        device->stall_end_us != 0 && device->uptime_us - device->stall_end_us < AFTER_STALL_US;
    if (follows_stall && device->stall_start_us < lost_us)
        lost_us = device->stall_start_us;

    /* A loss shows only after seconds of silence, in which the next subject's session may have begun. */
    bool was_lost_in_session = device->recording && device->laser_clock_us <= lost_us;
    /* A request that was under way may have been a stop. */
    bool may_resume = device->lasers_on && was_lost_in_session && device->queue_length == 0;
    device->resume_until_us = may_resume ? lost_us + RESUME_US : 0;
}

bool device_take_resume(struct device *device)
{
    bool may_resume = device->uptime_us <= device->resume_until_us;
    device->resume_until_us = 0;
    return may_resume;
}

static void stop_lasers(struct device *device, bool keeps_measurement, const char *who, control_done done,
                        void *context)
{
    device->resume_until_us = 0;

    /* A board that gets no keepalive switches its lasers off by itself. */
    if (!device->driver->has_lasers || device->link != LINK_CONNECTED) {
        if (done)
            done(context, device, NULL);
        return;
    }

    /* This goes past device_control(), so that not even a full queue can refuse a stop. */
    cJSON *stop = cJSON_Parse(device->driver->stop);
    control_cancel_others(device, stop, "cancelled",
                          "the lasers were switched off before this was carried out");
    control_enqueue(device, stop, keeps_measurement, who, done, context);
    cJSON_Delete(stop);
}

void device_lasers_off(struct device *device, const char *who, control_done done, void *context)
{
    stop_lasers(device, device->standstill != NULL, who, done, context);
}

void device_interrupt_lasers(struct device *device, const char *cause, const char *who, control_done done,
                             void *context)
{
    if (device->measurement)
        device->stop_cause = cause;
    stop_lasers(device, true, who, done, context);
}

void lasers_check_limit(struct device *device)
{
    if (!device->lasers_on || device->recording)
        return;
    int64_t limit_us = device->hub->laser_limit_us;
    if (device->uptime_us - device->laser_clock_us < limit_us)
        return;

    /* Should this stop fail, the limit is reached again after STOP_RETRY_US. */
    device->laser_clock_us = device->uptime_us - limit_us + STOP_RETRY_US;
    device_warn(device, "laser_limit", true,
                "the lasers were stopped: they had been on for too long without a recording");
    device_lasers_off(device, "the time limit", NULL, NULL);
}
