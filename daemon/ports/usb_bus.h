/* libusb on the loop. It starts at first use, so a daemon with no USB board runs none of it. */
#pragma once

#include <stdbool.h>
#include <sys/queue.h>
#include <uv.h>

struct usb_bus {
    uv_loop_t *loop;
    struct libusb_context *context;
    LIST_HEAD(, usb_watch) watches;
    uv_async_t arrival;
    void (*arrived)(void *data); /* a device was plugged in */
    void *data;
    unsigned users;
    bool closing;
    void (*closed)(void *data);
};

void usb_bus_init(struct usb_bus *bus, uv_loop_t *loop, void (*arrived)(void *data), void *data);
/* Returns 0 or a libusb error. */
int usb_bus_start(struct usb_bus *bus);
/* An open device holds the bus until its last transfer has come back. */
void usb_bus_hold(struct usb_bus *bus);
void usb_bus_release(struct usb_bus *bus);
/* Calls `closed` with the bus's `data`, on the loop, once the last device has released the bus. */
void usb_bus_close(struct usb_bus *bus, void (*closed)(void *data));
