#include <string.h>

#include "api/server/server.h"
#include "base/memory.h"
#include "base/number.h"
#include "daemon/devices/device.h"
#include "daemon/service/parts.h"

struct live {
    struct daemon *daemon;
    struct observer observer;
    char *text; /* grows to the largest message, then serves them all */
    size_t capacity;
};

/* Names are made of letters, digits and a few signs, so they need no escaping. */
static char *put_key(char *out, const char *name)
{
    *out++ = '"';
    return stpcpy(stpcpy(out, name), "\":[");
}

/* Every element ends with a comma; the last one's becomes the bracket. */
static char *end_list(char *out, char bracket)
{
    out[-1] = bracket;
    *out++ = ',';
    return out;
}

static char *put_channel(char *out, const struct sample_batch *batch, size_t channel)
{
    const struct stream_desc *desc = batch->desc;
    out = put_key(out, desc->channels[channel].name);
    for (size_t row = 0; row < batch->count; row++) {
        out = number_print_sample(out, desc->channels[channel].type,
                                  batch->values[row * desc->channel_count + channel]);
        *out++ = ',';
    }
    return end_list(out, ']');
}

static size_t encode(char *text, const char *device, const struct sample_batch *batch)
{
    char *out = stpcpy(stpcpy(text, "{\"device\":\""), device);
    out = stpcpy(stpcpy(stpcpy(out, "\",\"stream\":\""), batch->desc->name), "\",\"t\":[");
    for (size_t row = 0; row < batch->count; row++) {
        out = number_print_seconds(out, batch->t_us[row]);
        *out++ = ',';
    }
    out = stpcpy(end_list(out, ']'), "\"values\":{");
    for (size_t channel = 0; channel < batch->desc->channel_count; channel++)
        out = put_channel(out, batch, channel);
    out = end_list(out, '}');
    out[-1] = '}';
    return (size_t)(out - text);
}

static void on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    struct live *live = context;
    if (!server_wants_samples(live->daemon->server, device->name, batch->desc->name))
        return;
    size_t most =
        256 + (batch->desc->channel_count + 1) * (STREAM_NAME_SIZE + 8 + batch->count * (NUMBER_SIZE + 1));
    if (most > live->capacity)
        live->text = allocated(realloc(live->text, live->capacity = most));
    struct samples_message message = {
        .device = device->name,
        .stream = batch->desc->name,
        .count = batch->count,
        .first_us = batch->t_us[0],
        .last_us = batch->t_us[batch->count - 1],
        .params = live->text,
        .length = encode(live->text, device->name, batch),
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
    struct live *live = *self = NEW(struct live);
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
