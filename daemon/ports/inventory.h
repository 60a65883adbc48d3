/* What is plugged into this computer, from the kernel's records. Nothing here opens or probes a port. */
#pragma once

#include <cjson/cJSON.h>

#include "daemon/ports/address.h"

/* The serial ports and the USB devices that could be boards, as `port.list` gives them. */
cJSON *inventory_list(void);

/* The link under /dev/serial/by-id that leads to this terminal. It survives renumbering. */
bool inventory_stable_path(const char *path, char *stable, size_t size);
/* The terminal of the serial adapter that has this USB identity. */
bool inventory_usb_terminal(const struct port_address *usb, char *path, size_t size);
bool inventory_usb_is_present(const struct port_address *usb);
/* Whether the device at this address of this bus has this serial number. */
bool inventory_usb_has_serial(unsigned bus, unsigned address, const char *serial);
