/* The way of a call: from a request's text to its handler, and from the handler's answer to the reply. */
#include "api/rpc/dispatch.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "api/rpc/bounds.h"
#include "api/rpc/prescan.h"
#include "base/buffer.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/refcount.h"
#include "base/utf8.h"

/* One request: a single call or a batch. It lives until the last of its calls has ended. */
struct exchange {
    struct rpc *rpc;
    struct rpc_peer peer;
    cJSON *request;
    bool batch;
    struct refcount references; /* the dispatch, and each call that has not ended */
    struct buffer reply;
};

struct rpc_call {
    struct exchange *exchange;
    const struct rpc_method *method;
    const cJSON *id;
    cJSON *params;
    bool silent; /* a notification: it gets no reply */
    bool audited;
};

static void release(struct exchange *exchange)
{
    if (!refcount_drop(&exchange->references))
        return;
    struct buffer *reply = &exchange->reply;
    exchange->rpc->gathered_bytes -= reply->length;
    exchange->rpc->turn.reply_bytes += reply->length;
    if (exchange->batch && reply->length > 0)
        buffer_add_text(reply, "]");
    exchange->peer.done(exchange->peer.data, reply->data, reply->length);
    buffer_free(reply);
    cJSON_Delete(exchange->request);
    free(exchange);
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
    else if (cJSON_IsNumber(id) && fabs(id->valuedouble) < 1e19 && id->valuedouble == floor(id->valuedouble))
        buffer_printf(buffer, "%.0f", id->valuedouble); /* cJSON would round it to 15 digits */
    else
        add_json(buffer, id);
}

/* The value is `json`, or without it `text`. */
static void add_reply(struct rpc_call *call, const char *key, const cJSON *json, const char *text,
                      size_t length)
{
    struct buffer *reply = &call->exchange->reply;
    size_t before = reply->length;
    if (call->exchange->batch)
        buffer_add_text(reply, reply->length > 0 ? "," : "[");
    buffer_add_text(reply, "{\"jsonrpc\":\"2.0\",\"id\":");
    add_id(reply, call->id);
    buffer_printf(reply, ",\"%s\":", key);
    if (json)
        add_json(reply, json);
    else
        buffer_add(reply, text, length);
    buffer_add_text(reply, "}");
    call->exchange->rpc->gathered_bytes += reply->length - before;
}

static void end_call(struct rpc_call *call, const char *outcome, const cJSON *result)
{
    struct exchange *exchange = call->exchange;
    const struct guard *guard = exchange->rpc->guard;
    if (call->audited && guard->audit) {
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
    release(exchange);
}

cJSON *rpc_error_new(int code, const char *reason, const char *message)
{
    cJSON *error = cJSON_CreateObject();
    cJSON_AddNumberToObject(error, "code", code);
    cJSON_AddStringToObject(error, "message", message);
    cJSON_AddStringToObject(cJSON_AddObjectToObject(error, "data"), "reason", reason);
    return error;
}

static void fail(struct rpc_call *call, int code, const char *reason, const char *param, const char *message)
{
    cJSON *error = rpc_error_new(code, reason, message);
    if (param)
        cJSON_AddStringToObject(cJSON_GetObjectItem(error, "data"), "param", param);
    if (!call->silent)
        add_reply(call, "error", error, NULL, 0);
    cJSON_Delete(error);
    call->exchange->rpc->errors++;
    end_call(call, reason, NULL);
}

/* The others are never turned away for load: one may stop a laser, or have changed something already. */
static bool only_reads(const struct rpc_method *method)
{
    return method->role != ROLE_OPERATOR && !(method->flags & RPC_AUDITED);
}

static bool refuse_for_size(struct rpc_call *call)
{
    const struct exchange *exchange = call->exchange;
    bool full = exchange->reply.length > MAX_BATCH_REPLY_BYTES ||
                (exchange->batch && exchange->rpc->gathered_bytes > MAX_GATHERED_BYTES);
    if (!full || !only_reads(call->method))
        return false;
    rpc_fail(call, "too_large", "There is no more room for this batch's results; make this call separately.");
    return true;
}

static void succeed(struct rpc_call *call, const cJSON *json, const char *text, size_t length)
{
    if (refuse_for_size(call))
        return;
    if (!call->silent)
        add_reply(call, "result", json, text, length);
    end_call(call, "ok", json);
}

void rpc_reply(struct rpc_call *call, cJSON *result)
{
    succeed(call, result, "{}", 2);
    cJSON_Delete(result);
}

void rpc_reply_text(struct rpc_call *call, const char *json, size_t length)
{
    succeed(call, NULL, json, length);
}

void rpc_fail(struct rpc_call *call, const char *reason, const char *format, ...)
{
    char message[RPC_MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    fail(call, RPC_FAILED, reason, NULL, message);
}

void rpc_fail_param(struct rpc_call *call, const char *param, const char *format, ...)
{
    char message[RPC_MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    fail(call, RPC_INVALID_PARAMS, "invalid_params", param, message);
}

void rpc_fail_problem(struct rpc_call *call, const struct problem *problem)
{
    if (strcmp(problem->reason, "invalid_params") == 0)
        rpc_fail_param(call, problem->key, "%s", problem->message);
    else
        rpc_fail(call, problem->reason, "%s", problem->message);
}

const cJSON *rpc_params(const struct rpc_call *call)
{
    return call->params;
}

const struct caller *rpc_caller(const struct rpc_call *call)
{
    return &call->exchange->peer.caller;
}

void *rpc_peer_data(const struct rpc_call *call)
{
    return call->exchange->peer.data;
}

static struct rpc_call *new_call(struct exchange *exchange)
{
    struct rpc_call *call = allocated(calloc(1, sizeof *call));
    call->exchange = exchange;
    refcount_take(&exchange->references);
    exchange->rpc->calls++;
    return call;
}

/* Takes the id and parameters. Returns NULL, or why this is no request. */
static const char *read_envelope(struct rpc_call *call, cJSON *request)
{
    if (!cJSON_IsObject(request))
        return "A request is an object with \"jsonrpc\", \"method\", \"params\" and \"id\".";
    const cJSON *id = json_member(request, "id");
    if (id && !cJSON_IsString(id) && !cJSON_IsNumber(id) && !cJSON_IsNull(id))
        return "\"id\" must be a number or a string.";
    call->id = id;
    const char *version = json_text_or_null(request, "jsonrpc");
    if (!version || strcmp(version, "2.0") != 0)
        return "The request needs \"jsonrpc\": \"2.0\".";
    if (!cJSON_IsString(json_member(request, "method")))
        return "The request needs a \"method\", as a string.";
    const cJSON *params = json_member(request, "params");
    if (cJSON_IsString(params) || cJSON_IsNumber(params) || cJSON_IsBool(params))
        return "\"params\" must be an object of named parameters.";
    call->silent = !id;
    call->params = cJSON_DetachItemFromObjectCaseSensitive(request, "params");
    if (!call->params || cJSON_IsNull(call->params) ||
        (cJSON_IsArray(call->params) && !call->params->child)) {
        cJSON_Delete(call->params);
        call->params = cJSON_CreateObject();
    }
    return NULL;
}

static void run_method(struct rpc_call *call, void *context)
{
    const struct rpc_method *method = call->method;
    const struct rpc_peer *peer = &call->exchange->peer;
    struct problem problem;
    call->audited = method->flags & RPC_AUDITED;
    if (!role_allows(peer->caller.role, method->role)) {
        problem_set(&problem, "forbidden", "A viewer may not call %s; use an operator's token.",
                    method->name);
        fail(call, RPC_FORBIDDEN, problem.reason, NULL, problem.message);
        return;
    }
    if (!rpc_check_params(method, call->params, &problem))
        rpc_fail_problem(call, &problem);
    else if ((method->flags & RPC_WEBSOCKET_ONLY) && !peer->websocket)
        rpc_fail(call, "websocket_only", "%s needs a WebSocket; connect one to /api.", method->name);
    else if (!refuse_for_size(call))
        method->handler(call, context);
}

/* Processor time, so that a busy machine alone makes nobody be turned away. */
static int64_t cpu_ms(void)
{
    return clock_read_us(CLOCK_THREAD_CPUTIME_ID) / US_PER_MS;
}

static bool is_turn_spent(const struct rpc_turn *turn)
{
    return turn->reply_bytes > TURN_REPLY_BYTES || cpu_ms() - turn->start_cpu_ms > TURN_CPU_MS;
}

static void start_call(struct exchange *exchange, cJSON *request)
{
    struct rpc_call *call = new_call(exchange);
    const char *fault = read_envelope(call, request);
    if (fault) {
        fail(call, RPC_INVALID_REQUEST, "invalid_request", NULL, fault);
        return;
    }
    const char *name = json_member(request, "method")->valuestring;
    void *context;
    call->method = rpc_find(exchange->rpc, name, &context);
    const struct rpc_peer *peer = &exchange->peer;
    bool first_this_turn = peer->rate->at_ms != peer->now_ms;
    if (!rate_take(peer->rate, peer->now_ms, CALLS_PER_SECOND, CALL_BURST)) {
        rpc_fail(call, "rate_limited", "More than %d calls a second; slow down.", CALLS_PER_SECOND);
    } else if (!call->method) {
        char message[RPC_MESSAGE_SIZE];
        snprintf(message, sizeof message, "There is no method \"%.80s\"; rpc.discover lists them.", name);
        fail(call, RPC_METHOD_NOT_FOUND, "method_not_found", NULL, message);
    } else if (!first_this_turn && only_reads(call->method) && is_turn_spent(&exchange->rpc->turn)) {
        rpc_fail(call, "rate_limited",
                 "So many calls at once would hold up the boards; make this one again.");
    } else {
        run_method(call, context);
    }
}

/* NULL, after answering with a parse error. */
static cJSON *parse(struct exchange *exchange, const char *text, size_t length)
{
    char message[RPC_MESSAGE_SIZE];
    const char *refusal = length > 0 ? json_refusal(text, length) : "The request is empty; send JSON.";
    if (!refusal) {
        const char *end = text;
        cJSON *json = cJSON_ParseWithLengthOpts(text, length, &end, false);
        while (json && end < text + length && strchr(" \t\r\n", *end))
            end++;
        if (json && end == text + length)
            return json;
        cJSON_Delete(json);
        snprintf(message, sizeof message, "The request is not valid JSON; look near byte %td.", end - text);
        refusal = message;
    }
    fail(new_call(exchange), RPC_PARSE_ERROR, "parse_error", NULL, refusal);
    return NULL;
}

static void start_batch(struct exchange *exchange)
{
    int count = cJSON_GetArraySize(exchange->request);
    if (count == 0 || count > MAX_BATCH_CALLS) {
        fail(new_call(exchange), RPC_INVALID_REQUEST, "invalid_request", NULL,
             "A batch holds from 1 to 1000 calls.");
        return;
    }
    exchange->batch = true;
    cJSON *request;
    cJSON_ArrayForEach (request, exchange->request)
        start_call(exchange, request);
}

void rpc_dispatch(struct rpc *rpc, const struct rpc_peer *peer, const char *text, size_t length)
{
    if (rpc->turn.now_ms != peer->now_ms)
        rpc->turn = (struct rpc_turn){.now_ms = peer->now_ms, .start_cpu_ms = cpu_ms()};
    struct exchange *exchange = allocated(malloc(sizeof *exchange));
    *exchange = (struct exchange){.rpc = rpc, .peer = *peer, .references = refcount_first()};
    exchange->request = parse(exchange, text, length);
    if (cJSON_IsArray(exchange->request))
        start_batch(exchange);
    else if (exchange->request)
        start_call(exchange, exchange->request);
    release(exchange);
}
