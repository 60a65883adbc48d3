/* The USB devices that are plugged in, from the kernel's records. Nothing here opens a port, but the kernel
 * lets a reader wait for a device that hangs, so none of it is for the loop. */
#pragma once

#include <sys/stat.h>

#include "daemon/ports/address.h"

/* udev keeps a link to each serial adapter in both: one named by its identity, and one by its socket. */
#define LINKS_BY_ID "/dev/serial/by-id/"
#define LINKS_BY_PATH "/dev/serial/by-path/"

enum { ADAPTER_FILE_SIZE = 64, SOCKET_LABEL_SIZE = 32, ADAPTER_NO_LINE = -1 };

struct usb_model {
    uint16_t vendor, product;
};

/* All that tells one adapter from another. */
struct adapter_identity {
    struct usb_model model;
    char serial[PORT_TEXT_SIZE]; /* empty where it has none */
    int line;                    /* which of the device's terminals, or ADAPTER_NO_LINE */
    /* The host controller and the chain of hubs' ports, as in "0000:00:14.0/2.3". */
    char socket[USB_SOCKET_SIZE];
    /* The same for people, as in "1-2.3". It begins with the bus's number, which a reboot may change. */
    char socket_label[SOCKET_LABEL_SIZE];
};

/* One terminal of a USB serial adapter, or a USB device that has none. */
struct adapter {
    struct adapter_identity identity;
    char description[PORT_TEXT_SIZE];

    /* These hold until it is unplugged. */
    char record[PORT_TEXT_SIZE]; /* the USB device's folder in /sys */
    unsigned bus, address;
    char usb_file[ADAPTER_FILE_SIZE];
    char terminal[PORT_TEXT_SIZE]; /* empty without one, as are the links */
    dev_t terminal_number;
    char by_id[PORT_TEXT_SIZE];
    char by_path[PORT_TEXT_SIZE];
};

struct adapter_list {
    struct adapter *items;
    size_t count;
};

/* Lists all but hubs, by socket and line. Serial numbers and descriptions are left empty, since only those
 * can make it wait. */
struct adapter_list adapters_scan(void);
/* Fills in the serial number and the description. */
void adapter_read_texts(struct adapter *adapter);
void adapters_free(struct adapter_list *list);

bool adapter_has_terminal_file(const struct adapter *adapter, const struct stat *file);
/* False once it was unplugged, also if another has taken its socket and its terminal's name. */
bool adapter_is_still_plugged_in(const struct adapter *adapter);

bool usb_model_equals(struct usb_model a, struct usb_model b);
