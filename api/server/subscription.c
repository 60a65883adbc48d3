#include "api/server/subscription.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

static bool names_hold(const cJSON *names, const char *name)
{
    const cJSON *item;
    cJSON_ArrayForEach (item, names) {
        if (strcmp(item->valuestring, name) == 0)
            return true;
    }
    return !names;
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

static size_t excepted_names(const struct subscription *subscription)
{
    size_t count = 0;
    for (size_t i = 0; i < subscription->exception_count; i++) {
        const struct selection *exception = &subscription->exceptions[i];
        count += (size_t)(cJSON_GetArraySize(exception->devices) + cJSON_GetArraySize(exception->streams));
    }
    return count;
}

bool subscription_remove(struct subscription *subscription, const cJSON *devices, const cJSON *streams)
{
    if (!devices && !streams)
        subscription_clear(subscription);
    if (!subscription->active || (devices && !devices->child) || (streams && !streams->child))
        return true;
    if (excepted_names(subscription) >= MAX_EXCEPTIONS)
        return false;
    size_t last = subscription->exception_count++;
    subscription->exceptions =
        allocated(realloc(subscription->exceptions, (last + 1) * sizeof *subscription->exceptions));
    subscription->exceptions[last] = selection_new(devices, streams);
    return true;
}

static cJSON *describe_names(const cJSON *names, bool active)
{
    return !active ? cJSON_CreateArray() : names ? cJSON_Duplicate(names, true) : cJSON_CreateNull();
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
