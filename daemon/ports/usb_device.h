/* Finds a USB device by its identity, and claims the interface that carries its data. */
#pragma once

#include <libusb.h>

#include "daemon/ports/address.h"

struct usb_device {
    libusb_device_handle *handle;
    int interface;
    struct libusb_endpoint_descriptor in, out; /* an address of 0 means that there is none */
};

bool usb_device_open(struct usb_device *device, libusb_context *context, const struct port_address *address,
                     struct problem *problem);
/* Only once every transfer has come back, and never from a transfer's callback. */
void usb_device_close(struct usb_device *device);
/* One of LIBUSB_TRANSFER_TYPE_*. */
int usb_endpoint_type(const struct libusb_endpoint_descriptor *endpoint);
