#include "daemon/ports/adapter.h"

#include <dirent.h>
#include <stdio.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "base/memory.h"
#include "base/text.h"
#include "daemon/ports/sysfs.h"

/* A hub's bDeviceClass, by the USB specification. */
enum { USB_CLASS_HUB = 9 };
/* The kernel numbers an interface's terminals in one byte. */
enum { LINES_PER_INTERFACE = 256 };

bool usb_model_equals(struct usb_model a, struct usb_model b)
{
    return a.vendor == b.vendor && a.product == b.product;
}

static struct adapter *append(struct adapter_list *list)
{
    list->items = allocated(realloc(list->items, (list->count + 1) * sizeof *list->items));
    return &list->items[list->count++];
}

/* A record is named as in /sys/devices/pci0000:00/0000:00:14.0/usb1/1-2/1-2.3. */
static void find_socket(struct adapter_identity *identity, const char *name, const char *record)
{
    snprintf(identity->socket_label, sizeof identity->socket_label, "%s", name);
    const char *dash = strchr(name, '-');
    const char *ports = dash ? dash + 1 : name;

    /* The last such folder is the root hub, and the one above it the controller. */
    const char *root_hub = strrchr(record, '/');
    for (const char *at = strstr(record, "/usb"); at; at = strstr(at + 1, "/usb"))
        root_hub = at;
    const char *controller = root_hub;
    while (controller > record && controller[-1] != '/')
        controller--;

    snprintf(identity->socket, sizeof identity->socket, "%.*s/%s", (int)(root_hub - controller), controller,
             ports);
}

static void add_usb_device(const char *name, const char *record, void *list)
{
    struct usb_model model = {
        .vendor = sysfs_number(record, "idVendor", 16),
        .product = sysfs_number(record, "idProduct", 16),
    };
    if (model.vendor == 0 || sysfs_number(record, "bDeviceClass", 16) == USB_CLASS_HUB)
        return;

    struct adapter *adapter = append(list);
    *adapter = (struct adapter){
        .identity = {.model = model, .line = ADAPTER_NO_LINE},
        .bus = sysfs_number(record, "busnum", 10),
        .address = sysfs_number(record, "devnum", 10),
    };
    snprintf(adapter->usb_file, sizeof adapter->usb_file, "/dev/bus/usb/%03u/%03u", adapter->bus,
             adapter->address);
    snprintf(adapter->record, sizeof adapter->record, "%s", record);
    find_socket(&adapter->identity, name, record);
}

bool adapter_has_terminal_file(const struct adapter *adapter, const struct stat *file)
{
    if (adapter->terminal[0] == '\0' || !S_ISCHR(file->st_mode))
        return false;
    if (file->st_rdev != 0 && file->st_rdev == adapter->terminal_number)
        return true;

    /* An emulated terminal may show no number. */
    struct stat own;
    return stat(adapter->terminal, &own) == 0 && own.st_dev == file->st_dev && own.st_ino == file->st_ino;
}

/* Of several links to the terminal, the first in the alphabet is taken, so that the choice is always the
 * same. */
static void find_link(const struct adapter *adapter, const char *folder, char found[PORT_TEXT_SIZE])
{
    found[0] = '\0';
    DIR *links = opendir(folder);
    if (!links)
        return;

    const struct dirent *link;
    while ((link = readdir(links))) {
        char path[PORT_TEXT_SIZE];
        size_t length = (size_t)snprintf(path, sizeof path, "%s%s", folder, link->d_name);
        struct stat file;
        if (length >= sizeof path || stat(path, &file) != 0 || !adapter_has_terminal_file(adapter, &file))
            continue;
        if (found[0] == '\0' || strcmp(path, found) < 0)
            memcpy(found, path, length + 1);
    }
    closedir(links);
}

/* `below` is the terminal's record from the USB device on, as in "/1-2:1.0/ttyUSB0/tty/ttyUSB0". */
static int find_line(const char *record, const char *below)
{
    const char *colon = strchr(below, ':');
    const char *dot = colon ? strchr(colon, '.') : NULL;
    int interface = dot ? (int)strtol(dot + 1, NULL, 10) : 0;
    return interface * LINES_PER_INTERFACE + (int)sysfs_number(record, "device/port_number", 10);
}

/* The kernel writes it as "188:0". */
static dev_t read_device_number(const char *record)
{
    char text[SYSFS_TEXT_SIZE];
    sysfs_text(record, "dev", text);
    char *rest;
    unsigned major_number = (unsigned)strtoul(text, &rest, 10);
    if (*rest != ':')
        return 0;
    return makedev(major_number, (unsigned)strtoul(rest + 1, NULL, 10));
}

static void add_terminal(const char *name, const char *record, void *data)
{
    struct adapter_list *list = data;

    for (size_t i = 0; i < list->count; i++) {
        const char *below = text_after_prefix(record, list->items[i].record);
        if (!below || below[0] != '/')
            continue;

        /* A device's first terminal takes its entry, and each further one gets a copy. */
        struct adapter *adapter = &list->items[i];
        if (adapter->terminal[0] != '\0') {
            adapter = append(list);
            *adapter = list->items[i];
        }
        adapter->identity.line = find_line(record, below);
        adapter->terminal_number = read_device_number(record);
        snprintf(adapter->terminal, sizeof adapter->terminal, "/dev/%s", name);
        find_link(adapter, LINKS_BY_ID, adapter->by_id);
        find_link(adapter, LINKS_BY_PATH, adapter->by_path);
        return;
    }
}

static int compare_places(const void *a, const void *b)
{
    const struct adapter_identity *first = &((const struct adapter *)a)->identity;
    const struct adapter_identity *second = &((const struct adapter *)b)->identity;
    int order = strverscmp(first->socket_label, second->socket_label);
    return order != 0 ? order : first->line - second->line;
}

struct adapter_list adapters_scan(void)
{
    /* The patterns leave out root hubs ("usb1"), interfaces ("1-2:1.0") and virtual consoles ("tty1"). */
    struct adapter_list list = {0};
    sysfs_walk("/sys/bus/usb/devices", "!(usb*|*:*|.*)", add_usb_device, &list);
    if (list.count == 0)
        return list;

    sysfs_walk("/sys/class/tty", "tty[!0-9]*", add_terminal, &list);
    qsort(list.items, list.count, sizeof *list.items, compare_places);
    return list;
}

void adapter_read_texts(struct adapter *adapter)
{
    char maker[SYSFS_TEXT_SIZE];
    char product[SYSFS_TEXT_SIZE];
    sysfs_usb_text(adapter->record, "serial", adapter->identity.serial);
    sysfs_usb_text(adapter->record, "manufacturer", maker);
    sysfs_usb_text(adapter->record, "product", product);

    const char *space = maker[0] ? " " : "";
    snprintf(adapter->description, sizeof adapter->description, "%s%s%s", maker, space, product);
}

void adapters_free(struct adapter_list *list)
{
    free(list->items);
    *list = (struct adapter_list){0};
}

/* The kernel gives each device that arrives the bus's next address. */
bool adapter_is_still_plugged_in(const struct adapter *adapter)
{
    return sysfs_number(adapter->record, "devnum", 10) == adapter->address;
}
