#include "daemon/ports/inventory.h"

#include <libserialport.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "daemon/ports/sysfs.h"

/* A path that is listed already keeps its entry. */
static void add_port(struct inventory *inventory, const char *kind, const char *path, const char *description,
                     const struct adapter *adapter)
{
    for (size_t i = 0; i < inventory->count; i++) {
        if (strcmp(inventory->ports[i].path, path) == 0)
            return;
    }

    size_t size = (inventory->count + 1) * sizeof *inventory->ports;
    inventory->ports = allocated(realloc(inventory->ports, size));
    struct listed_port *port = &inventory->ports[inventory->count++];
    *port = (struct listed_port){.kind = kind, .adapter = adapter};
    snprintf(port->path, sizeof port->path, "%s", path);
    text_clean(port->description, sizeof port->description, description, strlen(description));
}

static const struct adapter *find_adapter(const struct adapter_list *adapters, const char *terminal)
{
    for (size_t i = 0; i < adapters->count; i++) {
        if (strcmp(adapters->items[i].terminal, terminal) == 0)
            return &adapters->items[i];
    }
    return NULL;
}

static void add_serial_ports(struct inventory *inventory)
{
    struct sp_port **all;
    if (sp_list_ports(&all) != SP_OK)
        return;

    for (size_t i = 0; all[i]; i++) {
        const char *path = sp_get_port_name(all[i]);
        const char *description = sp_get_port_description(all[i]);
        bool is_bluetooth = sp_get_port_transport(all[i]) == SP_TRANSPORT_BLUETOOTH;
        add_port(inventory, is_bluetooth ? "bluetooth" : "serial", path, description ? description : "",
                 find_adapter(&inventory->adapters, path));
    }
    sp_free_port_list(all);
}

/* libserialport leaves out a port that is bound but not connected, which has no parent device. */
static void add_rfcomm_port(const char *name, const char *record, void *inventory)
{
    char path[PORT_TEXT_SIZE];
    snprintf(path, sizeof path, "/dev/%s", name);

    char address[SYSFS_TEXT_SIZE];
    sysfs_text(record, "address", address);
    char description[PORT_TEXT_SIZE];
    snprintf(description, sizeof description, "Bluetooth%s%s", address[0] ? " " : "", address);
    add_port(inventory, "bluetooth", path, description, NULL);
}

void inventory_take(struct inventory *inventory)
{
    *inventory = (struct inventory){.adapters = adapters_scan()};
    add_serial_ports(inventory);
    sysfs_walk("/sys/class/tty", "rfcomm*", add_rfcomm_port, inventory);

    for (size_t i = 0; i < inventory->adapters.count; i++) {
        struct adapter *adapter = &inventory->adapters.items[i];
        adapter_read_texts(adapter);
        if (adapter->terminal[0] != '\0')
            add_port(inventory, "serial", adapter->terminal, adapter->description, adapter);
        else
            add_port(inventory, "usb", adapter->usb_file, adapter->description, adapter);
    }
}

void inventory_free(struct inventory *inventory)
{
    adapters_free(&inventory->adapters);
    free(inventory->ports);
}
