
#include "api/server/server.h"
#include "base/memory.h"
#include "daemon/devices/device.h"
#include "daemon/service/parts.h"
#include "model/sample_text.h"

struct live {
    struct daemon *daemon;
    struct observer observer;
    char *text; /* grows to the largest message, then serves them all */
    size_t capacity;
};

static void on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    struct live *live = context;
    if (!server_wants_samples(live->daemon->server, device->name, batch->desc->name))
        return;

    size_t size = sample_text_notification_size(device->name, batch);
    if (size > live->capacity) {
        live->text = allocated(realloc(live->text, size));
        live->capacity = size;
    }
    size_t length = sample_text_notification(live->text, device->name, batch);

    struct samples_message message = {
        .device = device->name,
        .stream = batch->desc->name,
        .count = batch->count,
        .first_us = batch->t_us[0],
        .last_us = batch->t_us[batch->count - 1],
        .params = live->text,
        .length = length,
    };
    server_publish_samples(live->daemon->server, &message);
}

static void on_changed(void *context, struct device *device)
{
    struct server *server = ((struct live *)context)->daemon->server;
    if (server_stats(server).websockets > 0)
        server_notify(server, "device", device_describe(device));
}

static void on_removed(void *context, struct device *device)
{
    cJSON *last = device_describe(device);
    cJSON_AddTrueToObject(last, "removed");
    server_notify(((struct live *)context)->daemon->server, "device", last);
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    struct live *live = NEW(struct live);
    *self = live;
    (void)problem;
    live->daemon = daemon;
    live->observer = (struct observer){
        .context = live,
        .samples = on_samples,
        .changed = on_changed,
        .removed = on_removed,
    };
    hub_observe(&daemon->hub, &live->observer);
    return true;
}

static void stop(void *self)
{
    struct live *live = self;
    hub_unobserve(&live->daemon->hub, &live->observer);
    free(live->text);
    free(live);
}

const struct part live_part = {.start = start, .stop = stop};
