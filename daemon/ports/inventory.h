/* Every port of this computer that could be a board's. Nothing here opens or probes one, but the kernel may
 * make it wait, so it is not for the loop. */
#pragma once

#include "daemon/ports/adapter.h"

struct listed_port {
    const char *kind; /* "serial", "bluetooth" or "usb" */
    char path[PORT_TEXT_SIZE];
    char description[PORT_TEXT_SIZE];
    const struct adapter *adapter; /* NULL where it is not on USB */
};

struct inventory {
    struct adapter_list adapters;
    struct listed_port *ports;
    size_t count;
};

void inventory_take(struct inventory *inventory);
void inventory_free(struct inventory *inventory);
