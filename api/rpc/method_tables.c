/* The registered tables of methods, and `rpc.discover`. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/rpc/dispatch.h"
#include "base/memory.h"

extern const char api_schema_json[];

static void discover(struct rpc_call *call, void *context)
{
    struct rpc *rpc = context;
    if (!rpc->document) {
        cJSON *document = openrpc_document(rpc);
        rpc->document = allocated(cJSON_PrintUnformatted(document));
        cJSON_Delete(document);
    }
    rpc_reply_text(call, rpc->document, strlen(rpc->document));
}

static const struct rpc_method own_methods[] = {
    {
        .name = "rpc.discover",
        .summary = "Describes every method and notification, as an OpenRPC document.",
        .role = ROLE_VIEWER,
        .handler = discover,
    },
    {0},
};

void rpc_init(struct rpc *rpc, const struct guard *guard)
{
    *rpc = (struct rpc){.guard = guard};
    rpc_register(rpc, own_methods, api_schema_json, rpc);
}

void rpc_close(struct rpc *rpc)
{
    while (rpc->modules) {
        struct rpc_module *module = rpc->modules;
        rpc->modules = module->next;
        free(module);
    }
    free(rpc->document);
}

const struct rpc_method *rpc_find(const struct rpc *rpc, const char *name, void **context)
{
    for (const struct rpc_module *module = rpc->modules; module; module = module->next) {
        for (const struct rpc_method *method = module->methods; method->name; method++) {
            if (strcmp(method->name, name) == 0) {
                *context = module->context;
                return method;
            }
        }
    }
    return NULL;
}

static void abort_on_name_in_use(const struct rpc *rpc, const struct rpc_method *methods)
{
    for (const struct rpc_method *method = methods; method->name; method++) {
        void *context;
        if (rpc_find(rpc, method->name, &context)) {
            fprintf(stderr, "the method %s is registered twice\n", method->name);
            abort();
        }
    }
}

void rpc_register(struct rpc *rpc, const struct rpc_method *methods, const char *schemas, void *context)
{
    abort_on_name_in_use(rpc, methods);

    struct rpc_module *module = NEW(struct rpc_module);
    module->methods = methods;
    module->schemas = schemas;
    module->context = context;

    /* The document lists the methods in the order of their registering. */
    struct rpc_module **end = &rpc->modules;
    while (*end)
        end = &(*end)->next;
    *end = module;

    /* A document that was made already lacks these methods. */
    free(rpc->document);
    rpc->document = NULL;
}
