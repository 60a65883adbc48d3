/* Which `samples` one client wants. A zeroed struct wants none. */
#pragma once

#include "api/rpc/rpc.h"

/* Lists of names; NULL stands for all. */
struct selection {
    cJSON *devices, *streams;
};

/* It wants the streams that `wanted` selects and no exception does. */
struct subscription {
    bool active;
    struct selection wanted;
    struct selection *exceptions;
    size_t exception_count;
};

bool subscription_wants(const struct subscription *subscription, const char *device, const char *stream);
void subscription_replace(struct subscription *subscription, const cJSON *devices, const cJSON *streams);
/* False where there are too many exceptions already. */
bool subscription_remove(struct subscription *subscription, const cJSON *devices, const cJSON *streams);
cJSON *subscription_describe(const struct subscription *subscription);
void subscription_clear(struct subscription *subscription);
