/* Which `samples` one client wants. A zeroed struct wants none. */
#pragma once

#include "api/rpc/rpc.h"

enum { MAX_EXCEPTIONS = 256 };

/* Lists of names; NULL stands for all. */
struct selection {
    cJSON *devices, *streams;
};

struct subscription {
    bool active;
    struct selection wanted, *exceptions;
    size_t exception_count;
};

bool subscription_wants(const struct subscription *subscription, const char *device, const char *stream);
void subscription_replace(struct subscription *subscription, const cJSON *devices, const cJSON *streams);
/* False where there are too many exceptions already. */
bool subscription_remove(struct subscription *subscription, const cJSON *devices, const cJSON *streams);
cJSON *subscription_describe(const struct subscription *subscription);
void subscription_clear(struct subscription *subscription);
