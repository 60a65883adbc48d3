#include "daemon/ports/hotplug.h"

#include <libudev.h>
#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

struct hotplug {
    struct udev *udev;
    struct udev_monitor *monitor;
    uv_poll_t poll;
    void (*arrived)(void *data);
    void *data;
};

static void on_event(uv_poll_t *poll, int status, int events)
{
    struct hotplug *hotplug = poll->data;
    (void)events;

    /* An error here is an overrun: events were lost, and reading clears it. */
    bool is_overrun = status < 0;
    bool arrived = false;
    struct udev_device *device;
    while ((device = udev_monitor_receive_device(hotplug->monitor))) {
        const char *action = udev_device_get_action(device);
        if (action && strcmp(action, "remove") != 0)
            arrived = true;
        udev_device_unref(device);
    }

    /* libuv stops a watch on an error. */
    if (is_overrun)
        uv_poll_start(poll, UV_READABLE, on_event);
    if (arrived || is_overrun)
        hotplug->arrived(hotplug->data);
}

static void destroy(struct hotplug *hotplug)
{
    udev_monitor_unref(hotplug->monitor);
    udev_unref(hotplug->udev);
    free(hotplug);
}

static bool listen_to_udev(struct hotplug *hotplug, uv_loop_t *loop)
{
    hotplug->udev = udev_new();
    if (!hotplug->udev)
        return false;
    hotplug->monitor = udev_monitor_new_from_netlink(hotplug->udev, "udev");
    if (!hotplug->monitor)
        return false;

    if (udev_monitor_filter_add_match_subsystem_devtype(hotplug->monitor, "tty", NULL) < 0)
        return false;
    if (udev_monitor_filter_add_match_subsystem_devtype(hotplug->monitor, "usb", "usb_device") < 0)
        return false;
    if (udev_monitor_enable_receiving(hotplug->monitor) < 0)
        return false;

    return uv_poll_init(loop, &hotplug->poll, udev_monitor_get_fd(hotplug->monitor)) == 0;
}

struct hotplug *hotplug_start(uv_loop_t *loop, void (*arrived)(void *data), void *data)
{
    struct hotplug *hotplug = NEW(struct hotplug);
    if (!listen_to_udev(hotplug, loop)) {
        destroy(hotplug);
        return NULL;
    }

    hotplug->arrived = arrived;
    hotplug->data = data;
    hotplug->poll.data = hotplug;
    uv_poll_start(&hotplug->poll, UV_READABLE, on_event);
    return hotplug;
}

static void on_closed(uv_handle_t *poll)
{
    destroy(poll->data);
}

void hotplug_stop(struct hotplug *hotplug)
{
    if (hotplug)
        uv_close((uv_handle_t *)&hotplug->poll, on_closed);
}
