#include "daemon/devices/link.h"

#include <string.h>

#include "daemon/devices/internal.h"
#include "daemon/devices/settings.h"

static const double DEFAULT_SILENCE_S = 3;
/* So long without a tick, the daemon itself stood still. */
enum { STALL_US = 1500 * US_PER_MS };

static int64_t limit_us(double seconds)
{
    return (int64_t)((seconds > 0 ? seconds : DEFAULT_SILENCE_S) * US_PER_S);
}

static bool has_stalled(const struct device *device)
{
    return device->port.send && device->uptime_us - device->ticked_us > STALL_US;
}

void link_enter(struct device *root)
{
    int64_t now_us = hub_boot_now(root->hub);
    root->busy = true;
    FOR_FAMILY(member, root)
    {
        member->uptime_us = now_us;
        timeline_follow_epoch(member);
    }
    if (has_stalled(root)) {
        root->stalled_us = root->ticked_us;
        root->woke_us = now_us;
    }
}

static bool publish_change(struct device *device)
{
    if (!device->changed)
        return false;
    device->changed = false;
    HUB_TELL(device->hub, changed, device);
    return true;
}

void link_leave(struct device *root)
{
    for (bool active = true; active;) {
        active = false;
        FOR_FAMILY(member, root)
        {
            timeline_flush(member, false);
            active |= publish_change(member);
            active |= control_advance(member);
        }
    }
    root->busy = false;
}

void link_settle(struct device *device)
{
    struct device *root = device_root(device);
    if (root->busy)
        return;
    link_enter(root);
    link_leave(root);
}

void device_flush(struct device *device)
{
    struct device *root = device_root(device);
    if (root->busy)
        return;
    link_enter(root);
    timeline_flush(device, true);
    link_leave(root);
}

static void empty(cJSON *object)
{
    while (object->child)
        cJSON_DeleteItemFromArray(object, 0);
}

static void go_down(struct device *device, enum link_state link, const char *cause)
{
    bool was_connected = device->link == LINK_CONNECTED;
    device->changed |= device->link != link;
    device->link = link;
    device->heard_us = device->uptime_us;
    device->bytes_unheard = 0;
    if (!was_connected)
        return;
    device_restart_clock(device);
    gap_begin(device, cause, true);
    device_count(device, "links_lost", 1);
    control_note_link_lost(device);
    device->lasers_on = false;
    empty(device->status);
    empty(device->warnings);
}

static void family_down(struct device *device, enum link_state link, const char *cause)
{
    go_down(device, device->parent ? LINK_ABSENT : link, cause);
    for (struct device *child = device; !device->parent && (child = device_next_in_family(child));)
        go_down(child, LINK_ABSENT, cause);
}

void device_disconnect(struct device *device, const char *cause)
{
    family_down(device, LINK_CONNECTING, cause);
}

static void lose_link(struct device *device, enum link_state link, const char *cause)
{
    lasers_note_link_lost(device);
    family_down(device, link, cause);
}

void device_lose_link(struct device *device)
{
    lose_link(device, LINK_CONNECTING, "link_lost");
}

static void start_over(struct device *device, const char *cause)
{
    lose_link(device, LINK_CONNECTING, cause);
    if (!device->parent && device->driver->open)
        device->driver->open(device);
}

static void set_problem(struct device *device, const struct problem *problem)
{
    device->changed |= strcmp(device->problem.message, problem->message) != 0;
    device->problem = *problem;
}

void device_heard(struct device *device)
{
    device->heard_us = device->uptime_us;
    device->bytes_unheard = 0;
    if (device->link == LINK_CONNECTED)
        return;
    if (device->parent)
        device_heard(device->parent);
    device->link = LINK_CONNECTED;
    device->problem = (struct problem){0};
    device->progress = NULL;
    device->changed = true;
    gap_note_connected(device);
}

bool device_connected(const struct device *device)
{
    return device->link == LINK_CONNECTED;
}

int64_t device_uptime_us(const struct device *device)
{
    return device->uptime_us;
}

bool device_has_packets(const struct device *device)
{
    return device->port.has_packets;
}

void device_send(struct device *device, const void *bytes, size_t size)
{
    const struct device_port *port = &device_root(device)->port;
    if (port->send)
        port->send(port->context, bytes, size);
}

void link_opened(struct device *device, struct device_port port)
{
    link_enter(device);
    device->port = port;
    device->suspends = device->hub->suspends;
    device->ticked_us = device->timeline.not_before_us = device->uptime_us;
    set_problem(device, &(struct problem){0});
    start_over(device, "link_lost");
    link_leave(device);
}

/* Nothing that the board sent across a suspend can be given a time. */
static void notice_suspend(struct device *device)
{
    if (device->suspends != device->hub->suspends)
        start_over(device, "suspend");
    device->suspends = device->hub->suspends;
}

void link_received(struct device *device, const uint8_t *bytes, size_t size)
{
    link_enter(device);
    notice_suspend(device);
    device->bytes_received += size;
    device->bytes_unheard += size;
    device->driver->receive(device, bytes, size);
    link_leave(device);
}

static void explain_silence(struct device *device)
{
    const char *hint =
        device->driver->silence_hint ? device->driver->silence_hint : "Is the board switched on?";
    char line[48];
    struct problem problem;
    line_settings_describe(device_line_settings(device->driver, device->settings), line, sizeof line);
    if (device->parent)
        problem_set(&problem, "silent", "the sensor has fallen silent: check its battery and its distance");
    else if (device->bytes_unheard > 0)
        problem_set(
            &problem, "garbled",
            "bytes arrive, but not what the %s driver expects at %s: check the driver and the speed. %s",
            device->driver->name, line, hint);
    else
        problem_set(&problem, "silent", "nothing is heard at %s. %s", line, hint);
    set_problem(device, &problem);
}

static void watch_silence(struct device *device)
{
    int64_t quiet_us = device->uptime_us - device->heard_us;
    if (device->link == LINK_CONNECTED && quiet_us > limit_us(device->driver->silence_s)) {
        explain_silence(device);
        start_over(device, "silent");
    } else if (device->link == LINK_CONNECTING && quiet_us > limit_us(device->driver->patience_s)) {
        explain_silence(device);
    }
}

void link_tick(struct device *device)
{
    link_enter(device);
    notice_suspend(device);
    /* After a stall, what shows that the board was not silent may still be waiting in the port. */
    bool has_listened = !has_stalled(device);
    FOR_FAMILY(member, device)
    {
        if (has_listened)
            watch_silence(member);
        if (member->driver->tick)
            member->driver->tick(member);
        control_check_deadline(member);
        lasers_check_limit(member);
        member->ticked_us = member->uptime_us;
    }
    link_leave(device);
}

void link_closed(struct device *device, const struct problem *why)
{
    link_enter(device);
    device->port = (struct device_port){0};
    lose_link(device, LINK_ABSENT, "link_lost");
    control_cancel_all(device, "device_absent", "the port was lost before the board answered");
    device_set_progress(device, NULL);
    set_problem(device, why);
    link_leave(device);
}

void link_release(struct device *device)
{
    link_enter(device);
    if (device->port.send && device->driver->close)
        device->driver->close(device);
    device->port = (struct device_port){0};
    family_down(device, LINK_ABSENT, "link_lost");
    control_cancel_all(device, "device_absent", "the port was closed before the board answered");
    link_leave(device);
}
