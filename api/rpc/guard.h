/* What the API asks of whoever keeps the tokens and the audit trail. */
#pragma once

#include <cjson/cJSON.h>

#include "api/rpc/caller.h"

struct audit_entry {
    const struct caller *caller;
    const char *action;  /* a method's name, or a route's `audit` */
    const cJSON *params; /* an object */
    const cJSON *result; /* may be NULL */
    const char *outcome; /* "ok", or the error's reason */
};

/* How the API learns who is asking, and where it reports what they did. */
struct guard {
    bool (*check_token)(void *context, const char *token, struct caller *caller);
    bool (*check_cookie)(void *context, const char *cookie, struct caller *caller);
    void (*audit)(void *context, const struct audit_entry *entry);
    void *context;
};
