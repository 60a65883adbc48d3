/* Relays packets between an open USB device and a socket, on the device's own thread. */
#pragma once

#include <stdatomic.h>

#include "daemon/ports/usb_device.h"

/* The largest packet of any USB endpoint but an isochronous one. */
enum { USB_MAX_PACKET = 1024 };

/* Each message on `socket` is one packet or command. Runs until the other end shuts the socket down or the
 * device fails, and until every transfer has come back. Commands that are under way then may finish, unless
 * `*discard` is set. Returns whether the device was still heard at the end. */
bool usb_relay_run(const struct usb_device *device, int socket, const atomic_bool *discard);
