/* The transports' side of api/rpc/rpc.h: a request's text goes in, the reply's text comes out. */
#pragma once

#include "api/rpc/guard.h"
#include "api/rpc/rate.h"
#include "api/rpc/rpc.h"

/* JSON-RPC 2.0 defines the first four codes, and leaves -32000 to -32099 to the server. */
enum {
    RPC_PARSE_ERROR = -32700,
    RPC_INVALID_REQUEST = -32600,
    RPC_METHOD_NOT_FOUND = -32601,
    RPC_INVALID_PARAMS = -32602,
    RPC_FAILED = -32000,
    RPC_FORBIDDEN = -32001,
};

/* What one call of rpc_register() added. */
struct rpc_module {
    struct rpc_module *next;
    const struct rpc_method *methods;
    const char *schemas;
    void *context;
};

/* What the calls of the loop's present turn have cost. */
struct rpc_turn {
    uint64_t now_ms;
    int64_t start_cpu_ms;
    size_t reply_bytes;
};

struct rpc {
    struct rpc_module *modules;
    const struct guard *guard;
    char *document; /* OpenRPC, made when first asked for */
    uint64_t calls, errors;
    size_t gathered_bytes; /* in the replies of open requests */
    struct rpc_turn turn;
};

/* Who sent a request, and where its reply goes. */
struct rpc_peer {
    struct caller caller;
    bool websocket;
    struct rate *rate; /* used only within rpc_dispatch() */
    uint64_t now_ms;   /* the loop's time */
    /* Called exactly once, maybe from within rpc_dispatch(). `length` is 0 where no reply is due. */
    void (*done)(void *data, const char *reply, size_t length);
    void *data;
};

void rpc_init(struct rpc *rpc, const struct guard *guard);
void rpc_close(struct rpc *rpc);
/* The method of this name, with the context that it was registered with; or NULL. */
const struct rpc_method *rpc_find(const struct rpc *rpc, const char *name, void **context);

void rpc_dispatch(struct rpc *rpc, const struct rpc_peer *peer, const char *text, size_t length);
/* The `data` of the peer that made the call. */
void *rpc_peer_data(const struct rpc_call *call);

/* {"code", "message", "data": {"reason"}} */
cJSON *rpc_error_new(int code, const struct problem *problem);

/* What the table's entry allows, for both the check and the OpenRPC document. */
struct rule rpc_param_rule(const struct rpc_param *param);
/* Also removes the nulls that mean "left out". */
bool rpc_check_params(const struct rpc_method *method, cJSON *params, struct problem *problem);

cJSON *openrpc_document(const struct rpc *rpc);
