/* Any bytes as a JSON-RPC request and as a chunked body. A request gets exactly one answer, which is JSON. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/rpc/dispatch.h"
#include "api/server/chunked.h"
#include "base/buffer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void echo(struct rpc_call *call, void *context)
{
    (void)context;
    if (rpc_integer(call, "i", 0) == 7)
        rpc_fail(call, "seven", "%.5s", rpc_string(call, "s", ""));
    else
        rpc_reply(call, cJSON_Duplicate(rpc_params(call), true));
}

static const struct rpc_param params[] = {
    {"s", VALUE_STRING, "", .min = 1, .max = 8},
    {"i", VALUE_INTEGER, "", .min = 1, .max = INFINITY, .nullable = true},
    {"n", VALUE_NUMBER},
    {"l", VALUE_STRINGS, "", .choices = CHOICES("a", "b")},
    {"o", VALUE_OBJECT, "", .max = 2},
    {0},
};

static const struct rpc_method methods[] = {
    {"a", "", ROLE_VIEWER, 0, echo, params},
    {"b", "", ROLE_VIEWER, RPC_FURTHER_KEYS, echo, RPC_PARAMS({"b", VALUE_BOOLEAN, "", .required = true})},
    {"c", "", ROLE_OPERATOR, 0, echo},
    {0},
};

static void check_reply(void *answers, const char *reply, size_t length)
{
    cJSON *json = cJSON_ParseWithLength(reply, length);
    assert(json || length == 0);
    cJSON_Delete(json);
    ++*(int *)answers;
}

static void dispatch(const char *text, size_t length)
{
    struct rpc rpc;
    struct guard guard = {0};
    int answers = 0;
    struct rpc_peer peer = {{.role = ROLE_VIEWER}, true, &(struct rate){0}, 0, check_reply, &answers};
    rpc_init(&rpc, &guard);
    rpc_register(&rpc, methods, NULL, NULL);
    rpc_dispatch(&rpc, &peer, text, length);
    assert(answers == 1);
    rpc_close(&rpc);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    dispatch((const char *)data, size);
    /* Within a sound envelope too, so that the parameters' checks are reached at once. */
    struct buffer text = {0};
    buffer_printf(&text, "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"%c\",\"params\":{\"", "abc"[size % 3]);
    buffer_add(&text, data, size);
    buffer_add_text(&text, "}}");
    dispatch(text.data, text.length);
    text.length = 0;
    buffer_add(&text, data, size);
    size_t decoded = chunked_decode(&(struct chunked){0}, text.data, size);
    assert(decoded <= size);
    buffer_free(&text);
    return 0;
}
