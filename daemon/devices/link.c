#include "daemon/devices/link.h"

#include <assert.h>
#include <string.h>

#include "daemon/devices/internal.h"
#include "daemon/devices/settings.h"

/* For a driver that sets no `silence_s` or `patience_s`. It is three times the slowest pace at which any of
 * the boards sends, which is once a second. */
static const double DEFAULT_SILENCE_S = 3;
/* After so long without a tick, the daemon itself has stood still. It is chosen far above the tick's period,
 * and under the 2 s after which a laser board resets. */
enum { STALL_US = 1500 * US_PER_MS };

static bool is_port_open(const struct device *device)
{
    return device->port.send != NULL;
}

static bool has_stalled(const struct device *device)
{
    return is_port_open(device) && device->uptime_us - device->last_tick_us > STALL_US;
}

/* Around each call of a driver */

void link_begin_driver_call(struct device *root)
{
    assert(!root->parent);

    int64_t now_us = hub_boot_now(root->hub);
    root->busy = true;
    for (struct device *member = root; member; member = device_next_in_family(member)) {
        member->uptime_us = now_us;
        timeline_follow_epoch(member);
    }

    if (has_stalled(root)) {
        root->stall_start_us = root->last_tick_us;
        root->stall_end_us = now_us;
    }
}

void link_end_driver_call(struct device *root)
{
    assert(!root->parent);

    /* An observer may queue a request, and a request that starts may change the status. So this goes on
     * until a round finds nothing to do. */
    bool did_work;
    do {
        did_work = false;
        for (struct device *member = root; member; member = device_next_in_family(member)) {
            timeline_flush_unless_late(member);
            if (member->changed) {
                member->changed = false;
                HUB_NOTIFY(member->hub, changed, member);
                did_work = true;
            }
            if (control_advance(member))
                did_work = true;
        }
    } while (did_work);

    root->busy = false;
}

void link_publish_pending(struct device *device)
{
    struct device *root = device_root(device);
    if (root->busy)
        return;

    link_begin_driver_call(root);
    link_end_driver_call(root);
}

void device_flush(struct device *device)
{
    struct device *root = device_root(device);
    if (root->busy)
        return;

    link_begin_driver_call(root);
    timeline_flush(device);
    gap_check_start(device);
    link_end_driver_call(root);
}

/* The link's state */

static void delete_members(cJSON *object)
{
    while (object->child)
        cJSON_DeleteItemFromArray(object, 0);
}

static void set_link_down(struct device *device, enum link_state link, const char *cause)
{
    assert(link != LINK_CONNECTED);

    bool was_connected = device->link == LINK_CONNECTED;
    if (device->link != link)
        device->changed = true;
    device->link = link;
    device->last_frame_us = device->uptime_us;
    device->bytes_since_frame = 0;
    if (!was_connected)
        return;

    device_restart_clock(device);
    gap_open(device, cause);
    device_count(device, "links_lost", 1);
    control_note_link_lost(device);
    device->lasers_on = false;
    delete_members(device->status);
    delete_members(device->warnings);
}

/* A sensor has no port of its own, so it is never "connecting". A base station takes its sensors with it. */
static void set_family_down(struct device *device, enum link_state link, const char *cause)
{
    if (device->parent) {
        set_link_down(device, LINK_ABSENT, cause);
        return;
    }

    set_link_down(device, link, cause);
    for (struct device *child = device_next_in_family(device); child; child = device_next_in_family(child))
        set_link_down(child, LINK_ABSENT, cause);
}

void device_disconnect(struct device *device, const char *cause)
{
    set_family_down(device, LINK_CONNECTING, cause);
}

/* This is the only way down after which a measurement may resume. */
static void lose_link(struct device *device, enum link_state link, const char *cause)
{
    lasers_note_link_lost(device);
    set_family_down(device, link, cause);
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
    if (strcmp(device->problem.message, problem->message) != 0)
        device->changed = true;
    device->problem = *problem;
}

void device_note_frame(struct device *device)
{
    device->last_frame_us = device->uptime_us;
    device->bytes_since_frame = 0;
    if (device->link == LINK_CONNECTED)
        return;

    if (device->parent)
        device_note_frame(device->parent);
    device->link = LINK_CONNECTED;
    device->connected_us = device->uptime_us;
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

/* What the port's owner reports */

void link_opened(struct device *device, struct device_port port)
{
    link_begin_driver_call(device);
    device->port = port;
    device->suspends = device->hub->suspends;
    device->last_tick_us = device->uptime_us;
    device->timeline.not_before_us = device->uptime_us;
    set_problem(device, &(struct problem){0});
    start_over(device, "link_lost");
    link_end_driver_call(device);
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
    link_begin_driver_call(device);
    notice_suspend(device);
    device->bytes_received += size;
    device->bytes_since_frame += size;
    device->driver->receive(device, bytes, size);
    link_end_driver_call(device);
}

static void explain_silence(struct device *device)
{
    const struct driver *driver = device->driver;
    const char *hint = driver->silence_hint ? driver->silence_hint : "Is the board switched on?";
    char line[LINE_TEXT_SIZE];
    line_settings_describe(device_line_settings(driver, device->settings), line, sizeof line);

    const struct device_port *port = &device->port;
    bool is_cts_low = port->is_cts_low && port->is_cts_low(port->context);

    struct problem problem;
    if (device->parent) {
        problem_set(&problem, "silent", "the sensor has fallen silent: check its battery and its distance");
    } else if (is_cts_low && device->bytes_since_frame > 0) {
        problem_set(
            &problem, "cts_low",
            "bytes arrive, but CTS is low, so no command reaches the board. If the cable has only three "
            "wires, switch hardware flow control off (rts_cts=false)");
    } else if (is_cts_low) {
        problem_set(&problem, "silent",
                    "nothing is heard at %s, and CTS is low. %s If the cable has only three wires, switch "
                    "hardware flow control off (rts_cts=false)",
                    line, hint);
    } else if (driver->explain && driver->explain(device, &problem)) {
        assert(problem.reason);
    } else if (device->bytes_since_frame > 0) {
        problem_set(
            &problem, "garbled",
            "bytes arrive, but not what the %s driver expects at %s: check the driver and the speed. %s",
            driver->name, line, hint);
    } else {
        problem_set(&problem, "silent", "nothing is heard at %s. %s", line, hint);
    }
    set_problem(device, &problem);
}

static int64_t silence_limit_us(double drivers_limit_s)
{
    double limit_s = drivers_limit_s > 0 ? drivers_limit_s : DEFAULT_SILENCE_S;
    return (int64_t)(limit_s * US_PER_S);
}

static void check_silence(struct device *device)
{
    const struct driver *driver = device->driver;
    int64_t silent_us = device->uptime_us - device->last_frame_us;

    if (device->link == LINK_CONNECTED && silent_us > silence_limit_us(driver->silence_s)) {
        explain_silence(device);
        start_over(device, "silent");
    } else if (device->link == LINK_CONNECTING && silent_us > silence_limit_us(driver->patience_s)) {
        explain_silence(device);
    }
}

void link_tick(struct device *device)
{
    link_begin_driver_call(device);
    notice_suspend(device);

    /* After a stall, what shows that the board was not silent may still be waiting in the port. */
    bool follows_stall = has_stalled(device);
    for (struct device *member = device; member; member = device_next_in_family(member)) {
        if (!follows_stall) {
            check_silence(member);
            standstill_check_samples(member);
        }
        if (member->driver->tick)
            member->driver->tick(member);
        control_check_deadline(member);
        lasers_check_limit(member);
        member->last_tick_us = member->uptime_us;
    }

    link_end_driver_call(device);
}

void link_closed(struct device *device, const struct problem *why)
{
    link_begin_driver_call(device);
    device->port = (struct device_port){0};
    lose_link(device, LINK_ABSENT, "link_lost");
    control_cancel_all(device, "device_absent", "the port was lost before the board answered");
    device_set_progress(device, NULL);
    set_problem(device, why);
    link_end_driver_call(device);
}

void link_release(struct device *device)
{
    link_begin_driver_call(device);
    if (is_port_open(device) && device->driver->close)
        device->driver->close(device);
    device->port = (struct device_port){0};
    set_family_down(device, LINK_ABSENT, "link_lost");
    control_cancel_all(device, "device_absent", "the port was closed before the board answered");
    link_end_driver_call(device);
}
