#include "daemon/registry/port_list.h"

#include <stdio.h>
#include <string.h>

#include "api/rpc/rpc.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/drivers/table.h"
#include "daemon/ports/inventory.h"
#include "daemon/ports/job.h"
#include "daemon/registry/registry.h"

struct waiting_call {
    struct rpc_call *call;
    STAILQ_ENTRY(waiting_call) entry;
};
STAILQ_HEAD(waiting_calls, waiting_call);

struct port_list {
    struct registry *registry;   /* NULL once that has stopped */
    struct waiting_calls served; /* by the scan under way */
    struct waiting_calls later;  /* those came after it began, and may know of a port that it missed */

    struct port_job job;
    bool is_scanning;
    struct inventory inventory;
    cJSON *devices; /* their names, by their ports' names; the job replaces those by the device files */
};

/* The job */

static bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return false;
    return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static void scan(struct port_job *job)
{
    struct port_list *list = job->data;
    inventory_take(&list->inventory);

    cJSON *by_file = cJSON_CreateObject();
    for (size_t i = 0; i < list->inventory.count; i++) {
        const char *path = list->inventory.ports[i].path;
        const cJSON *device;
        cJSON_ArrayForEach (device, list->devices) {
            if (is_same_file(device->string, path))
                json_set_text(by_file, path, device->valuestring);
        }
    }
    cJSON_Delete(list->devices);
    list->devices = by_file;
}

/* The answer */

/* NULL unless a driver names this identity, which none does for a general-purpose adapter. */
static const char *suggest_driver(struct usb_model model)
{
    for (size_t i = 0; drivers[i]; i++) {
        if (drivers[i]->usb_vendor == model.vendor && drivers[i]->usb_product == model.product)
            return drivers[i]->name;
    }
    return NULL;
}

/* The device that is bound to the adapter, or else one that has its name and could not open it; or NULL. */
static const char *find_user(const struct registry *registry, const struct adapter *adapter, const char *name)
{
    const struct claim *owner = identity_find_owner(&registry->locators.identities, adapter, NULL);
    if (owner)
        return owner->device;

    const struct registered *registered;
    TAILQ_FOREACH (registered, &registry->all, entry) {
        if (strcmp(registered->device->port_name, name) == 0 &&
            !connection_has_adapter(registered->connection))
            return registered->device->name;
    }
    return NULL;
}

static void describe_usb_port(const struct port_list *list, const struct listed_port *port, cJSON *json)
{
    const struct identities *identities = &list->registry->locators.identities;
    const struct adapter_identity *identity = &port->adapter->identity;

    char name[PORT_TEXT_SIZE];
    identity_name_port(identities, port->adapter, name);
    json_set_text(json, "port", name);
    const char *user = find_user(list->registry, port->adapter, name);
    if (user)
        json_set_text(json, "device", user);

    char usb_id[sizeof "0000:0000"];
    snprintf(usb_id, sizeof usb_id, "%04x:%04x", identity->model.vendor, identity->model.product);
    json_set_text(json, "usb_id", usb_id);
    json_set_text(json, "socket", identity->socket_label);
    json_set_text(json, "known_by", identity_is_unique(identities, identity) ? "serial_number" : "socket");
    json_set_text(json, "driver", suggest_driver(identity->model));
}

static cJSON *describe_ports(const struct port_list *list)
{
    static const char *const usb_keys[] = {"usb_id", "socket", "known_by", "driver"};

    cJSON *ports = cJSON_CreateArray();
    for (size_t i = 0; i < list->inventory.count; i++) {
        const struct listed_port *port = &list->inventory.ports[i];
        cJSON *json = json_append_object(ports);
        json_add_text(json, "port", port->path);
        json_add_text(json, "kind", port->kind);
        json_add_text(json, "path", port->path);
        json_add_text(json, "description", port->description);
        json_add_text(json, "device", json_text_or_null(list->devices, port->path));
        for (size_t key = 0; key < COUNT_OF(usb_keys); key++)
            cJSON_AddNullToObject(json, usb_keys[key]);
        if (port->adapter)
            describe_usb_port(list, port, json);
    }
    return ports;
}

static struct rpc_call *take_call(struct waiting_calls *calls)
{
    struct waiting_call *first = STAILQ_FIRST(calls);
    struct rpc_call *call = first->call;
    STAILQ_REMOVE_HEAD(calls, entry);
    free(first);
    return call;
}

static void start_scan_if_due(struct port_list *list);

static void on_scanned(struct port_job *job)
{
    struct port_list *list = job->data;
    if (list->registry)
        identities_note_twins(&list->registry->locators.identities, &list->inventory.adapters);
    while (!STAILQ_EMPTY(&list->served))
        rpc_reply(take_call(&list->served), describe_ports(list));

    inventory_free(&list->inventory);
    cJSON_Delete(list->devices);
    list->is_scanning = false;
    if (list->registry)
        start_scan_if_due(list);
    else
        free(list);
}

static void start_scan_if_due(struct port_list *list)
{
    if (list->is_scanning || STAILQ_EMPTY(&list->later))
        return;
    list->is_scanning = true;
    STAILQ_CONCAT(&list->served, &list->later);

    /* The name of a device that is bound to an adapter may by now lead to another. */
    list->devices = cJSON_CreateObject();
    const struct registered *registered;
    TAILQ_FOREACH (registered, &list->registry->all, entry) {
        if (!connection_has_adapter(registered->connection))
            json_add_text(list->devices, registered->device->port_name, registered->device->name);
    }
    port_job_start(list->registry->daemon->loop, &list->job, scan, on_scanned);
}

void port_list_answer(struct port_list *list, struct rpc_call *call)
{
    struct waiting_call *waiting = NEW(struct waiting_call);
    waiting->call = call;
    STAILQ_INSERT_TAIL(&list->later, waiting, entry);
    start_scan_if_due(list);
}

struct port_list *port_list_create(struct registry *registry)
{
    struct port_list *list = NEW(struct port_list);
    list->registry = registry;
    list->job.data = list;
    STAILQ_INIT(&list->served);
    STAILQ_INIT(&list->later);
    return list;
}

void port_list_destroy(struct port_list *list)
{
    STAILQ_CONCAT(&list->served, &list->later);
    while (!STAILQ_EMPTY(&list->served))
        rpc_fail(take_call(&list->served), "shutting_down", "the daemon is stopping");

    list->registry = NULL;
    if (!list->is_scanning)
        free(list);
}
