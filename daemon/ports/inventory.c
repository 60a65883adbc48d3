#include "daemon/ports/inventory.h"

#include <dirent.h>
#include <libserialport.h>
#include <libudev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/json.h"

/* udev keeps a link here for each serial adapter, named by the adapter's identity. */
#define STABLE_LINKS "/dev/serial/by-id"

/* A hub's bDeviceClass, by the USB specification. */
enum { USB_CLASS_HUB = 9 };

/* Returns true to end the walk. */
typedef bool device_visitor(struct udev_device *device, void *data);

/* NULL if there are none, or they cannot be listed. */
static struct udev_list_entry *scan_subsystem(struct udev_enumerate *enumeration, const char *subsystem)
{
    if (!enumeration)
        return NULL;
    if (udev_enumerate_add_match_subsystem(enumeration, subsystem) < 0)
        return NULL;
    if (udev_enumerate_scan_devices(enumeration) < 0)
        return NULL;
    return udev_enumerate_get_list_entry(enumeration);
}

/* Returns whether the visitor ended the walk. */
static bool walk_devices(const char *subsystem, device_visitor *visit, void *data)
{
    struct udev *udev = udev_new();
    if (!udev)
        return false;
    struct udev_enumerate *enumeration = udev_enumerate_new(udev);
    struct udev_list_entry *first = scan_subsystem(enumeration, subsystem);

    bool ended = false;
    for (struct udev_list_entry *entry = first; entry && !ended; entry = udev_list_entry_get_next(entry)) {
        struct udev_device *device = udev_device_new_from_syspath(udev, udev_list_entry_get_name(entry));
        if (!device)
            continue;
        ended = visit(device, data);
        udev_device_unref(device);
    }

    udev_enumerate_unref(enumeration);
    udev_unref(udev);
    return ended;
}

/* Empty where the device has none of this name. */
static const char *attribute(struct udev_device *device, const char *name)
{
    const char *value = udev_device_get_sysattr_value(device, name);
    return value ? value : "";
}

static unsigned hex_attribute(struct udev_device *device, const char *name)
{
    return (unsigned)strtoul(attribute(device, name), NULL, 16);
}

static unsigned long decimal_attribute(struct udev_device *device, const char *name)
{
    return strtoul(attribute(device, name), NULL, 10);
}

static bool leads_to_terminal(const char *link, const struct stat *terminal)
{
    struct stat target;
    if (stat(link, &target) != 0)
        return false;
    return S_ISCHR(target.st_mode) && target.st_dev == terminal->st_dev && target.st_ino == terminal->st_ino;
}

bool inventory_stable_path(const char *path, char *stable, size_t size)
{
    struct stat terminal;
    if (stat(path, &terminal) != 0)
        return false;
    DIR *links = opendir(STABLE_LINKS);
    if (!links)
        return false;

    bool found = false;
    struct dirent *link;
    while ((link = readdir(links))) {
        size_t length = (size_t)snprintf(stable, size, STABLE_LINKS "/%s", link->d_name);
        found = length < size && leads_to_terminal(stable, &terminal);
        if (found)
            break;
    }

    closedir(links);
    return found;
}

static bool has_identity(struct udev_device *device, const struct port_address *usb)
{
    if (hex_attribute(device, "idVendor") != usb->vendor ||
        hex_attribute(device, "idProduct") != usb->product)
        return false;

    bool takes_any_serial = usb->text[0] == '\0';
    return takes_any_serial || strcmp(attribute(device, "serial"), usb->text) == 0;
}

static bool match_identity(struct udev_device *device, void *usb)
{
    return has_identity(device, usb);
}

bool inventory_usb_is_present(const struct port_address *usb)
{
    return walk_devices("usb", match_identity, (void *)usb);
}

struct terminal_search {
    const struct port_address *usb;
    char *path;
    size_t size;
};

static bool match_terminal(struct udev_device *terminal, void *data)
{
    const struct terminal_search *search = data;

    struct udev_device *adapter =
        udev_device_get_parent_with_subsystem_devtype(terminal, "usb", "usb_device");
    if (!adapter)
        return false;
    const char *path = udev_device_get_devnode(terminal);
    if (!path || !has_identity(adapter, search->usb))
        return false;

    snprintf(search->path, search->size, "%s", path);
    return true;
}

bool inventory_usb_terminal(const struct port_address *usb, char *path, size_t size)
{
    struct terminal_search search = {.usb = usb, .path = path, .size = size};
    return walk_devices("tty", match_terminal, &search);
}

struct serial_search {
    unsigned long bus, address;
    const char *serial;
};

static bool match_serial(struct udev_device *device, void *data)
{
    const struct serial_search *search = data;
    bool is_at_address = decimal_attribute(device, "busnum") == search->bus &&
                         decimal_attribute(device, "devnum") == search->address;
    return is_at_address && strcmp(attribute(device, "serial"), search->serial) == 0;
}

bool inventory_usb_has_serial(unsigned bus, unsigned address, const char *serial)
{
    struct serial_search search = {.bus = bus, .address = address, .serial = serial};
    return walk_devices("usb", match_serial, &search);
}

static void add_port(cJSON *ports, const char *kind, const char *port, const char *path,
                     const char *description)
{
    cJSON *json = json_append_object(ports);
    cJSON_AddStringToObject(json, "port", port);
    cJSON_AddStringToObject(json, "kind", kind);
    cJSON_AddStringToObject(json, "path", path ? path : "");
    cJSON_AddStringToObject(json, "description", description ? description : "");
}

static void add_serial_port(cJSON *ports, const struct sp_port *serial)
{
    const char *path = sp_get_port_name(serial);
    bool is_bluetooth = sp_get_port_transport(serial) == SP_TRANSPORT_BLUETOOTH;

    const char *port = path;
    char stable[PORT_TEXT_SIZE];
    if (inventory_stable_path(path, stable, sizeof stable))
        port = stable;

    add_port(ports, is_bluetooth ? "bluetooth" : "serial", port, path, sp_get_port_description(serial));
}

static void add_serial_ports(cJSON *ports)
{
    struct sp_port **all;
    if (sp_list_ports(&all) != SP_OK)
        return;

    for (size_t i = 0; all[i]; i++)
        add_serial_port(ports, all[i]);
    sp_free_port_list(all);
}

/* A visitor that never ends the walk. */
static bool add_usb_device(struct udev_device *device, void *ports)
{
    struct port_address usb = {
        .kind = PORT_USB,
        .vendor = hex_attribute(device, "idVendor"),
        .product = hex_attribute(device, "idProduct"),
    };
    snprintf(usb.text, sizeof usb.text, "%s", attribute(device, "serial"));

    /* The subsystem also lists each device's interfaces, which have no vendor. */
    if (usb.vendor == 0 || hex_attribute(device, "bDeviceClass") == USB_CLASS_HUB)
        return false;
    /* A serial adapter is listed by its terminal. */
    char terminal[PORT_TEXT_SIZE];
    if (inventory_usb_terminal(&usb, terminal, sizeof terminal))
        return false;

    char port[sizeof "usb:0000:0000:" + PORT_TEXT_SIZE];
    const char *colon = usb.text[0] ? ":" : "";
    snprintf(port, sizeof port, "usb:%04x:%04x%s%s", usb.vendor, usb.product, colon, usb.text);

    char description[256];
    const char *maker = attribute(device, "manufacturer");
    const char *space = maker[0] ? " " : "";
    snprintf(description, sizeof description, "%s%s%s", maker, space, attribute(device, "product"));

    add_port(ports, "usb", port, udev_device_get_devnode(device), description);
    return false;
}

cJSON *inventory_list(void)
{
    cJSON *ports = cJSON_CreateArray();
    add_serial_ports(ports);
    walk_devices("usb", add_usb_device, ports);
    return ports;
}
