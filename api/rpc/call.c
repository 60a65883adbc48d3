/* The end of a call: its result or its error, the audit trail, and the reply to its request. */
#include "api/rpc/call.h"

#include <assert.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "api/rpc/bounds.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/utf8.h"

struct exchange *exchange_new(struct rpc *rpc, const struct rpc_peer *peer)
{
    struct exchange *exchange = NEW(struct exchange);
    exchange->rpc = rpc;
    exchange->peer = *peer;
    exchange->references = refcount_first();
    return exchange;
}

void exchange_release(struct exchange *exchange)
{
    if (!refcount_drop(&exchange->references))
        return;

    struct rpc *rpc = exchange->rpc;
    struct buffer *reply = &exchange->reply;
    assert(rpc->gathered_bytes >= reply->length);
    rpc->gathered_bytes -= reply->length;
    rpc->turn.reply_bytes += reply->length;

    /* A batch of nothing but notifications gets no reply, not an empty list. */
    if (exchange->is_batch && reply->length > 0)
        buffer_add_text(reply, "]");
    exchange->peer.done(exchange->peer.data, reply->data, reply->length);

    buffer_free(reply);
    cJSON_Delete(exchange->request);
    free(exchange);
}

struct rpc_call *call_new(struct exchange *exchange)
{
    struct rpc_call *call = NEW(struct rpc_call);
    call->exchange = exchange;
    refcount_take(&exchange->references);
    exchange->rpc->calls++;
    return call;
}

static void add_json(struct buffer *buffer, const cJSON *json)
{
    char *text = allocated(cJSON_PrintUnformatted(json));
    utf8_repair(text, strlen(text));
    buffer_add_text(buffer, text);
    free(text);
}

static void add_id(struct buffer *buffer, const cJSON *id)
{
    if (!id)
        buffer_add_text(buffer, "null");
    else
        add_json(buffer, id);
}

/* Adds the call's response to the reply. The value of `key` is `json`, or without that `text`. */
static void add_response(struct rpc_call *call, const char *key, const cJSON *json, const char *text,
                         size_t length)
{
    if (call->is_notification)
        return;

    struct exchange *exchange = call->exchange;
    struct buffer *reply = &exchange->reply;
    size_t old_length = reply->length;
    if (exchange->is_batch)
        buffer_add_text(reply, old_length == 0 ? "[" : ",");

    buffer_add_text(reply, "{\"jsonrpc\":\"2.0\",\"id\":");
    add_id(reply, call->id);
    buffer_printf(reply, ",\"%s\":", key);
    if (json)
        add_json(reply, json);
    else
        buffer_add(reply, text, length);
    buffer_add_text(reply, "}");

    exchange->rpc->gathered_bytes += reply->length - old_length;
}

static void end_call(struct rpc_call *call, const char *outcome, const cJSON *result)
{
    struct exchange *exchange = call->exchange;
    const struct guard *guard = exchange->rpc->guard;

    if (call->is_audited && guard->audit) {
        struct audit_entry entry = {
            .caller = rpc_caller(call),
            .action = call->method->name,
            .params = call->params,
            .result = result,
            .outcome = outcome,
        };
        guard->audit(guard->context, &entry);
    }

    cJSON_Delete(call->params);
    free(call);
    exchange_release(exchange);
}

cJSON *rpc_error_new(int code, const struct problem *problem)
{
    cJSON *error = cJSON_CreateObject();
    cJSON_AddNumberToObject(error, "code", code);
    cJSON_AddStringToObject(error, "message", problem->message);

    cJSON *data = cJSON_AddObjectToObject(error, "data");
    cJSON_AddStringToObject(data, "reason", problem->reason);
    return error;
}

/* Takes `error`. */
static void end_with_error(struct rpc_call *call, cJSON *error, const char *reason)
{
    add_response(call, "error", error, NULL, 0);
    cJSON_Delete(error);

    call->exchange->rpc->errors++;
    end_call(call, reason, NULL);
}

void call_fail(struct rpc_call *call, int code, const struct problem *problem)
{
    cJSON *error = rpc_error_new(code, problem);
    end_with_error(call, error, problem->reason);
}

/* The parameter's name is given apart, since a client's own may be longer than a problem's key. */
static void fail_on_param(struct rpc_call *call, const char *param, const struct problem *problem)
{
    cJSON *error = rpc_error_new(RPC_INVALID_PARAMS, problem);
    if (param)
        cJSON_AddStringToObject(json_member(error, "data"), "param", param);
    end_with_error(call, error, problem->reason);
}

void rpc_fail(struct rpc_call *call, const char *reason, const char *format, ...)
{
    struct problem problem;
    va_list arguments;
    va_start(arguments, format);
    problem_vset(&problem, reason, format, arguments);
    va_end(arguments);

    call_fail(call, RPC_FAILED, &problem);
}

void rpc_fail_param(struct rpc_call *call, const char *param, const char *format, ...)
{
    struct problem problem;
    va_list arguments;
    va_start(arguments, format);
    problem_vset(&problem, "invalid_params", format, arguments);
    va_end(arguments);

    fail_on_param(call, param, &problem);
}

void rpc_fail_problem(struct rpc_call *call, const struct problem *problem)
{
    if (strcmp(problem->reason, "invalid_params") == 0)
        fail_on_param(call, problem->key, problem);
    else
        call_fail(call, RPC_FAILED, problem);
}

bool method_only_reads(const struct rpc_method *method)
{
    return method->role != ROLE_OPERATOR && !(method->flags & RPC_AUDITED);
}

static bool is_batch_full(const struct exchange *exchange)
{
    if (exchange->reply.length > MAX_BATCH_REPLY_BYTES)
        return true;
    return exchange->is_batch && exchange->rpc->gathered_bytes > MAX_GATHERED_BYTES;
}

bool call_refuse_if_batch_full(struct rpc_call *call)
{
    if (!is_batch_full(call->exchange) || !method_only_reads(call->method))
        return false;

    rpc_fail(call, "too_large", "There is no more room for this batch's results; make this call separately.");
    return true;
}

static void end_with_result(struct rpc_call *call, const cJSON *json, const char *text, size_t length)
{
    /* Other calls may have filled the batch since this one started. */
    if (call_refuse_if_batch_full(call))
        return;

    add_response(call, "result", json, text, length);
    end_call(call, "ok", json);
}

void rpc_reply(struct rpc_call *call, cJSON *result)
{
    static const char empty[] = "{}";
    end_with_result(call, result, empty, strlen(empty));
    cJSON_Delete(result);
}

void rpc_reply_text(struct rpc_call *call, const char *json, size_t length)
{
    end_with_result(call, NULL, json, length);
}

const cJSON *rpc_params(const struct rpc_call *call)
{
    return call->params;
}

const struct caller *rpc_caller(const struct rpc_call *call)
{
    return &call->exchange->peer.caller;
}

const char *rpc_method_name(const struct rpc_call *call)
{
    return call->method->name;
}

void rpc_skip_audit(struct rpc_call *call)
{
    call->is_audited = false;
}

void *rpc_peer_data(const struct rpc_call *call)
{
    return call->exchange->peer.data;
}
