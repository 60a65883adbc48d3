/* Opens a USB device, and claims the interface that carries its data. All of it may wait for the device. */
#pragma once

#include <libusb.h>

#include "daemon/ports/adapter.h"

struct usb_device {
    /* Its own, because libusb holds up all of a context's devices while it closes one. */
    libusb_context *context;
    libusb_device_handle *handle;
    int interface;
    bool is_hid;
    bool had_kernel_driver;
    struct libusb_endpoint_descriptor in, out; /* an address of 0 means that there is none */
};

bool usb_device_open(struct usb_device *device, const struct adapter *adapter, struct problem *problem);
/* Only once every transfer has come back, and never from a transfer's callback. */
void usb_device_close(struct usb_device *device, bool restore_kernel_driver);
/* One of LIBUSB_TRANSFER_TYPE_*. */
int usb_endpoint_type(const struct libusb_endpoint_descriptor *endpoint);
