#include "api/server/subscription.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

/* Once the exceptions hold this many names, no further one is taken. Each is compared with every message, and
 * the figure is a choice. */
enum { MAX_EXCEPTED_NAMES = 256 };

static bool names_hold(const cJSON *names, const char *name)
{
    if (!names)
        return true;

    const cJSON *item;
    cJSON_ArrayForEach (item, names) {
        if (strcmp(item->valuestring, name) == 0)
            return true;
    }
    return false;
}

static bool selects(const struct selection *selection, const char *device, const char *stream)
{
    return names_hold(selection->streams, stream) && names_hold(selection->devices, device);
}

bool subscription_wants(const struct subscription *subscription, const char *device, const char *stream)
{
    if (!subscription->active || !selects(&subscription->wanted, device, stream))
        return false;

    for (size_t i = 0; i < subscription->exception_count; i++) {
        if (selects(&subscription->exceptions[i], device, stream))
            return false;
    }
    return true;
}

static struct selection selection_new(const cJSON *devices, const cJSON *streams)
{
    return (struct selection){
        .devices = cJSON_Duplicate(devices, true),
        .streams = cJSON_Duplicate(streams, true),
    };
}

static void selection_free(struct selection *selection)
{
    cJSON_Delete(selection->devices);
    cJSON_Delete(selection->streams);
}

void subscription_clear(struct subscription *subscription)
{
    selection_free(&subscription->wanted);
    for (size_t i = 0; i < subscription->exception_count; i++)
        selection_free(&subscription->exceptions[i]);
    free(subscription->exceptions);
    *subscription = (struct subscription){0};
}

void subscription_replace(struct subscription *subscription, const cJSON *devices, const cJSON *streams)
{
    subscription_clear(subscription);
    subscription->active = true;
    subscription->wanted = selection_new(devices, streams);
}

static size_t count_excepted_names(const struct subscription *subscription)
{
    size_t count = 0;
    for (size_t i = 0; i < subscription->exception_count; i++) {
        const struct selection *exception = &subscription->exceptions[i];
        count += (size_t)cJSON_GetArraySize(exception->devices);
        count += (size_t)cJSON_GetArraySize(exception->streams);
    }
    return count;
}

static bool is_empty_list(const cJSON *names)
{
    return names && !names->child;
}

bool subscription_remove(struct subscription *subscription, const cJSON *devices, const cJSON *streams)
{
    if (!devices && !streams) {
        subscription_clear(subscription);
        return true;
    }

    bool removes_nothing = is_empty_list(devices) || is_empty_list(streams);
    if (!subscription->active || removes_nothing)
        return true;
    if (count_excepted_names(subscription) >= MAX_EXCEPTED_NAMES)
        return false;

    size_t count = subscription->exception_count + 1;
    subscription->exceptions =
        allocated(realloc(subscription->exceptions, count * sizeof *subscription->exceptions));
    subscription->exceptions[count - 1] = selection_new(devices, streams);
    subscription->exception_count = count;
    return true;
}

/* An empty list for none, and null for all. */
static cJSON *describe_names(const cJSON *names, bool active)
{
    if (!active)
        return cJSON_CreateArray();
    if (!names)
        return cJSON_CreateNull();
    return cJSON_Duplicate(names, true);
}

static cJSON *describe_selection(const struct selection *selection, bool active)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddItemToObject(json, "devices", describe_names(selection->devices, active));
    cJSON_AddItemToObject(json, "streams", describe_names(selection->streams, active));
    return json;
}

cJSON *subscription_describe(const struct subscription *subscription)
{
    cJSON *json = describe_selection(&subscription->wanted, subscription->active);
    cJSON *except = cJSON_AddArrayToObject(json, "except");
    for (size_t i = 0; i < subscription->exception_count; i++)
        cJSON_AddItemToArray(except, describe_selection(&subscription->exceptions[i], true));
    return json;
}
