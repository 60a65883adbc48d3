/* A request and its calls, as the files of this folder share them. dispatch.c takes a call from the
 * request's text to its handler, and call.c from the handler's answer to the reply. */
#pragma once

#include "api/rpc/dispatch.h"
#include "base/buffer.h"
#include "base/refcount.h"

/* One request, which is a single call or a batch, and its reply. It lives until its last call has ended. */
struct exchange {
    struct rpc *rpc;
    struct rpc_peer peer;
    cJSON *request;
    bool is_batch;
    struct refcount references; /* the dispatch, and each call that has not ended */
    struct buffer reply;
};

struct rpc_call {
    struct exchange *exchange;
    const struct rpc_method *method; /* NULL until it has been found */
    const cJSON *id;                 /* a part of the exchange's request, or NULL */
    cJSON *params;
    bool is_notification; /* it gets no reply */
    bool is_audited;
};

struct exchange *exchange_new(struct rpc *rpc, const struct rpc_peer *peer);
/* With the last reference, the reply goes to the peer. */
void exchange_release(struct exchange *exchange);

struct rpc_call *call_new(struct exchange *exchange);
/* Ends the call with an error of this code. */
void call_fail(struct rpc_call *call, int code, const struct problem *problem);
/* Ends the call, and returns true, if its batch has no room for a further result. */
bool call_refuse_if_batch_full(struct rpc_call *call);

/* Only such a call is ever turned away for load. Another may stop a laser, or have changed something. */
bool method_only_reads(const struct rpc_method *method);
