#include "daemon/ports/usb_bus.h"

#include <assert.h>
#include <libusb.h>
#include <poll.h>

#include "base/memory.h"
#include "daemon/support/handle.h"

/* How often a descriptor that cannot be watched is looked at. It is chosen far below the time between two
 * reports of a sensor. */
enum { UNWATCHABLE_POLL_MS = 5 };

/* One of libusb's descriptors on the loop. */
struct usb_watch {
    union {
        uv_poll_t poll;
        uv_timer_t timer; /* for a descriptor that epoll refuses, as an emulated device's is */
    };
    struct usb_bus *bus;
    int fd, events;
    LIST_ENTRY(usb_watch) entry;
};

static void handle_events(struct usb_bus *bus)
{
    struct timeval no_wait = {0};
    libusb_handle_events_timeout(bus->context, &no_wait);
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    struct usb_watch *watch = poll->data;
    (void)events;
    handle_events(watch->bus);

    /* libuv stops a watch on an error, which is how an unplugged device shows. If libusb has not given
     * the descriptor up, it still has transfers to collect there. */
    if (status < 0 && !uv_is_closing((uv_handle_t *)poll))
        uv_poll_start(poll, watch->events, on_ready);
}

static void on_timer(uv_timer_t *timer)
{
    struct usb_watch *watch = timer->data;
    handle_events(watch->bus);
}

static void add_watch(int fd, short events, void *data)
{
    struct usb_bus *bus = data;
    struct usb_watch *watch = NEW(struct usb_watch);
    watch->bus = bus;
    watch->fd = fd;
    if (events & POLLIN)
        watch->events |= UV_READABLE;
    if (events & POLLOUT)
        watch->events |= UV_WRITABLE;
    LIST_INSERT_HEAD(&bus->watches, watch, entry);

    if (uv_poll_init(bus->loop, &watch->poll, fd) == 0) {
        watch->poll.data = watch;
        uv_poll_start(&watch->poll, watch->events, on_ready);
    } else {
        uv_timer_init(bus->loop, &watch->timer);
        watch->timer.data = watch;
        uv_timer_start(&watch->timer, on_timer, UNWATCHABLE_POLL_MS, UNWATCHABLE_POLL_MS);
    }
}

static void close_watch(struct usb_watch *watch)
{
    LIST_REMOVE(watch, entry);
    uv_close((uv_handle_t *)&watch->poll, free_handle_data);
}

static void remove_watch(int fd, void *data)
{
    struct usb_bus *bus = data;
    struct usb_watch *watch;
    LIST_FOREACH (watch, &bus->watches, entry) {
        if (watch->fd == fd) {
            close_watch(watch);
            return;
        }
    }
}

/* Opening a device from inside this callback is not safe, so it only wakes the loop. */
static int on_hotplug(libusb_context *context, libusb_device *device, libusb_hotplug_event event, void *data)
{
    struct usb_bus *bus = data;
    (void)context;
    (void)device;
    (void)event;

    uv_async_send(&bus->arrival);
    return 0; /* stays registered */
}

static void on_arrival(uv_async_t *arrival)
{
    struct usb_bus *bus = arrival->data;
    bus->arrived(bus->data);
}

void usb_bus_init(struct usb_bus *bus, uv_loop_t *loop, void (*arrived)(void *data), void *data)
{
    *bus = (struct usb_bus){.loop = loop, .arrived = arrived, .data = data};
    LIST_INIT(&bus->watches);
    uv_async_init(loop, &bus->arrival, on_arrival);
    bus->arrival.data = bus;
}

int usb_bus_start(struct usb_bus *bus)
{
    if (bus->context)
        return 0;

    libusb_context *context;
    int error = libusb_init(&context);
    if (error)
        return error;
    bus->context = context;

    const struct libusb_pollfd **descriptors = libusb_get_pollfds(context);
    for (size_t i = 0; descriptors && descriptors[i]; i++)
        add_watch(descriptors[i]->fd, descriptors[i]->events, bus);
    libusb_free_pollfds(descriptors);
    libusb_set_pollfd_notifiers(context, add_watch, remove_watch, bus);

    /* This may fail. Without hot-plugging, the retries find a device a little later. */
    libusb_hotplug_register_callback(context, LIBUSB_HOTPLUG_EVENT_DEVICE_ARRIVED, 0,
                                     LIBUSB_HOTPLUG_MATCH_ANY, LIBUSB_HOTPLUG_MATCH_ANY,
                                     LIBUSB_HOTPLUG_MATCH_ANY, on_hotplug, bus, NULL);
    return 0;
}

static void on_closed(uv_handle_t *arrival)
{
    struct usb_bus *bus = arrival->data;
    bus->closed(bus->data);
}

static void close_when_unused(struct usb_bus *bus)
{
    if (!bus->closing || bus->users > 0)
        return;

    while (!LIST_EMPTY(&bus->watches))
        close_watch(LIST_FIRST(&bus->watches));
    if (bus->context)
        libusb_exit(bus->context);
    uv_close((uv_handle_t *)&bus->arrival, on_closed);
}

void usb_bus_hold(struct usb_bus *bus)
{
    bus->users++;
}

void usb_bus_release(struct usb_bus *bus)
{
    assert(bus->users > 0);
    bus->users--;
    close_when_unused(bus);
}

void usb_bus_close(struct usb_bus *bus, void (*closed)(void *data))
{
    bus->closing = true;
    bus->closed = closed;
    close_when_unused(bus);
}
