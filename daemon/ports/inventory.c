#include "daemon/ports/inventory.h"

#include <dirent.h>
#include <libserialport.h>
#include <libudev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { USB_CLASS_HUB = 9 };

/* Returns true to end the walk. */
typedef bool visitor(struct udev_device *device, void *data);

static bool walk(const char *subsystem, visitor *visit, void *data)
{
    struct udev *udev = udev_new();
    struct udev_enumerate *all = udev ? udev_enumerate_new(udev) : NULL;
    struct udev_list_entry *entry = NULL;
    if (all && udev_enumerate_add_match_subsystem(all, subsystem) >= 0 &&
        udev_enumerate_scan_devices(all) >= 0)
        entry = udev_enumerate_get_list_entry(all);
    bool done = false;
    for (; entry && !done; entry = udev_list_entry_get_next(entry)) {
        struct udev_device *device = udev_device_new_from_syspath(udev, udev_list_entry_get_name(entry));
        done = device && visit(device, data);
        udev_device_unref(device);
    }
    udev_enumerate_unref(all);
    udev_unref(udev);
    return done;
}

static const char *attribute(struct udev_device *device, const char *name)
{
    const char *value = udev_device_get_sysattr_value(device, name);
    return value ? value : "";
}

static unsigned hex_attribute(struct udev_device *device, const char *name)
{
    return (unsigned)strtoul(attribute(device, name), NULL, 16);
}

bool inventory_stable_path(const char *path, char *stable, size_t size)
{
    struct stat wanted, linked;
    DIR *links = stat(path, &wanted) == 0 ? opendir("/dev/serial/by-id") : NULL;
    bool found = false;
    for (struct dirent *link; links && !found && (link = readdir(links));) {
        found = (size_t)snprintf(stable, size, "/dev/serial/by-id/%s", link->d_name) < size &&
                stat(stable, &linked) == 0 && S_ISCHR(linked.st_mode) && linked.st_dev == wanted.st_dev &&
                linked.st_ino == wanted.st_ino;
    }
    if (links)
        closedir(links);
    return found;
}

struct terminal_search {
    const struct port_address *usb;
    char *path;
    size_t size;
};

static bool has_identity(struct udev_device *device, void *data)
{
    const struct port_address *usb = data;
    return hex_attribute(device, "idVendor") == usb->vendor &&
           hex_attribute(device, "idProduct") == usb->product &&
           (!usb->text[0] || strcmp(attribute(device, "serial"), usb->text) == 0);
}

bool inventory_usb_is_present(const struct port_address *usb)
{
    return walk("usb", has_identity, (void *)usb);
}

static bool match_terminal(struct udev_device *terminal, void *data)
{
    const struct terminal_search *search = data;
    struct udev_device *adapter =
        udev_device_get_parent_with_subsystem_devtype(terminal, "usb", "usb_device");
    if (!adapter || !udev_device_get_devnode(terminal) || !has_identity(adapter, (void *)search->usb))
        return false;
    snprintf(search->path, search->size, "%s", udev_device_get_devnode(terminal));
    return true;
}

bool inventory_usb_terminal(const struct port_address *usb, char *path, size_t size)
{
    return walk("tty", match_terminal, &(struct terminal_search){.usb = usb, .path = path, .size = size});
}

struct serial_search {
    unsigned long bus, address;
    const char *serial;
};

static bool match_serial(struct udev_device *device, void *data)
{
    const struct serial_search *search = data;
    return strtoul(attribute(device, "busnum"), NULL, 10) == search->bus &&
           strtoul(attribute(device, "devnum"), NULL, 10) == search->address &&
           strcmp(attribute(device, "serial"), search->serial) == 0;
}

bool inventory_usb_has_serial(unsigned bus, unsigned address, const char *serial)
{
    return walk("usb", match_serial,
                &(struct serial_search){
                    .bus = bus,
                    .address = address,
                    .serial = serial,
                });
}

static void add_port(cJSON *ports, const char *kind, const char *port, const char *path,
                     const char *description)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "port", port);
    cJSON_AddStringToObject(json, "kind", kind);
    cJSON_AddStringToObject(json, "path", path ? path : "");
    cJSON_AddStringToObject(json, "description", description ? description : "");
    cJSON_AddItemToArray(ports, json);
}

static void add_serial_ports(cJSON *ports)
{
    struct sp_port **all;
    if (sp_list_ports(&all) != SP_OK)
        return;
    for (size_t i = 0; all[i]; i++) {
        char stable[256];
        const char *path = sp_get_port_name(all[i]);
        bool bluetooth = sp_get_port_transport(all[i]) == SP_TRANSPORT_BLUETOOTH;
        add_port(ports, bluetooth ? "bluetooth" : "serial",
                 inventory_stable_path(path, stable, sizeof stable) ? stable : path, path,
                 sp_get_port_description(all[i]));
    }
    sp_free_port_list(all);
}

static bool add_usb_device(struct udev_device *device, void *ports)
{
    struct port_address usb = {
        .kind = PORT_USB,
        .text = "",
        .vendor = hex_attribute(device, "idVendor"),
        .product = hex_attribute(device, "idProduct"),
    };
    char port[300], description[256], terminal[256];
    snprintf(usb.text, sizeof usb.text, "%s", attribute(device, "serial"));
    if (!usb.vendor || hex_attribute(device, "bDeviceClass") == USB_CLASS_HUB ||
        inventory_usb_terminal(&usb, terminal, sizeof terminal))
        return false;
    snprintf(port, sizeof port, "usb:%04x:%04x%s%s", usb.vendor, usb.product, usb.text[0] ? ":" : "",
             usb.text);
    const char *maker = attribute(device, "manufacturer");
    snprintf(description, sizeof description, "%s%s%s", maker, *maker ? " " : "",
             attribute(device, "product"));
    add_port(ports, "usb", port, udev_device_get_devnode(device), description);
    return false;
}

cJSON *inventory_list(void)
{
    cJSON *ports = cJSON_CreateArray();
    add_serial_ports(ports);
    walk("usb", add_usb_device, ports);
    return ports;
}
