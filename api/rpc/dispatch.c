/* The start of a call: from a request's text, past the limits and checks, to the method's handler. */
#include "api/rpc/dispatch.h"

#include <string.h>

#include "api/rpc/bounds.h"
#include "api/rpc/call.h"
#include "api/rpc/numeric_ids.h"
#include "api/rpc/prescan.h"
#include "base/clock.h"
#include "base/json.h"

static bool invalid_request(struct problem *problem, const char *message)
{
    return problem_set(problem, "invalid_request", "%s", message);
}

/* Some clients send null or an empty list for a method without parameters. */
static bool means_no_params(const cJSON *params)
{
    if (!params || cJSON_IsNull(params))
        return true;
    return cJSON_IsArray(params) && !params->child;
}

/* Gives the call its id and its parameters. False if this is no JSON-RPC request. */
static bool read_envelope(struct rpc_call *call, cJSON *request, struct problem *problem)
{
    if (!cJSON_IsObject(request)) {
        return invalid_request(problem,
                               "A request is an object with \"jsonrpc\", \"method\", \"params\" and \"id\".");
    }

    const cJSON *id = json_member(request, "id");
    bool is_number = cJSON_IsRaw(id) || cJSON_IsNumber(id);
    bool is_valid_id = !id || is_number || cJSON_IsString(id) || cJSON_IsNull(id);
    if (!is_valid_id)
        return invalid_request(problem, "\"id\" must be a number or a string.");
    call->id = id;

    if (!json_text_is(request, "jsonrpc", "2.0"))
        return invalid_request(problem, "The request needs \"jsonrpc\": \"2.0\".");
    if (!cJSON_IsString(json_member(request, "method")))
        return invalid_request(problem, "The request needs a \"method\", as a string.");

    const cJSON *params = json_member(request, "params");
    if (cJSON_IsString(params) || cJSON_IsNumber(params) || cJSON_IsBool(params))
        return invalid_request(problem, "\"params\" must be an object of named parameters.");

    /* This is set only here, since a faulty request is answered even without an id. */
    call->is_notification = !id;
    if (means_no_params(params))
        call->params = cJSON_CreateObject();
    else
        call->params = cJSON_DetachItemFromObjectCaseSensitive(request, "params");
    return true;
}

/* From here on a refusal enters the audit trail, like any other outcome. */
static void run_method(struct rpc_call *call, void *context)
{
    const struct rpc_method *method = call->method;
    const struct rpc_peer *peer = &call->exchange->peer;
    struct problem problem;
    call->is_audited = method->flags & RPC_AUDITED;

    if (!role_allows(peer->caller.role, method->role)) {
        problem_set(&problem, "forbidden", "A viewer may not call %s; use an operator's token.",
                    method->name);
        call_fail(call, RPC_FORBIDDEN, &problem);
        return;
    }
    if (!rpc_check_params(method, call->params, &problem)) {
        rpc_fail_problem(call, &problem);
        return;
    }
    if ((method->flags & RPC_WEBSOCKET_ONLY) && !peer->websocket) {
        rpc_fail(call, "websocket_only", "%s needs a WebSocket; connect one to /api.", method->name);
        return;
    }
    if (call_refuse_if_batch_full(call))
        return;

    method->handler(call, context);
}

/* Processor time, so that a busy machine alone makes nobody be turned away. */
static int64_t cpu_ms(void)
{
    return clock_read_us(CLOCK_THREAD_CPUTIME_ID) / US_PER_MS;
}

static bool is_turn_spent(const struct rpc_turn *turn)
{
    if (turn->reply_bytes > TURN_REPLY_BYTES)
        return true;
    return cpu_ms() - turn->start_cpu_ms > TURN_CPU_MS;
}

static void start_call(struct exchange *exchange, cJSON *request)
{
    struct rpc_call *call = call_new(exchange);
    struct problem problem;
    if (!read_envelope(call, request, &problem)) {
        call_fail(call, RPC_INVALID_REQUEST, &problem);
        return;
    }

    const struct rpc_peer *peer = &exchange->peer;
    bool has_called_this_turn = peer->rate->at_ms == peer->now_ms;
    if (!rate_take(peer->rate, peer->now_ms, CALLS_PER_SECOND, CALL_BURST)) {
        rpc_fail(call, "rate_limited", "More than %d calls a second; slow down.", CALLS_PER_SECOND);
        return;
    }

    const char *name = json_text(request, "method");
    void *context;
    call->method = rpc_find(exchange->rpc, name, &context);
    if (!call->method) {
        problem_set(&problem, "method_not_found", "There is no method \"%.80s\"; rpc.discover lists them.",
                    name);
        call_fail(call, RPC_METHOD_NOT_FOUND, &problem);
        return;
    }

    /* Each connection's first call of a turn always runs, so that one busy client cannot starve the others.
     */
    bool may_be_refused = has_called_this_turn && method_only_reads(call->method);
    if (may_be_refused && is_turn_spent(&exchange->rpc->turn)) {
        rpc_fail(call, "rate_limited",
                 "So many calls at once would hold up the boards; make this one again.");
        return;
    }

    run_method(call, context);
}

static void start_batch(struct exchange *exchange)
{
    int count = cJSON_GetArraySize(exchange->request);
    if (count == 0 || count > MAX_BATCH_CALLS) {
        struct problem problem;
        problem_set(&problem, "invalid_request", "A batch holds from 1 to %d calls.", MAX_BATCH_CALLS);
        call_fail(call_new(exchange), RPC_INVALID_REQUEST, &problem);
        return;
    }

    exchange->is_batch = true;
    cJSON *request;
    cJSON_ArrayForEach (request, exchange->request)
        start_call(exchange, request);
}

/* NULL unless the whole text is one JSON value. */
static cJSON *parse(const char *text, size_t length, struct problem *problem)
{
    if (!prescan_request(text, length, problem))
        return NULL;

    size_t at = 0;
    cJSON *json = parse_keeping_ids(text, length, &at);
    if (json) {
        while (at < length && strchr(" \t\r\n", text[at]))
            at++;
        if (at == length)
            return json;
        cJSON_Delete(json);
    }

    problem_set(problem, "parse_error", "The request is not valid JSON; look near byte %zu.", at);
    return NULL;
}

void rpc_dispatch(struct rpc *rpc, const struct rpc_peer *peer, const char *text, size_t length)
{
    /* The loop's clock stands still during a turn, so another time means another turn. */
    if (rpc->turn.now_ms != peer->now_ms)
        rpc->turn = (struct rpc_turn){.now_ms = peer->now_ms, .start_cpu_ms = cpu_ms()};

    struct exchange *exchange = exchange_new(rpc, peer);
    struct problem problem;
    exchange->request = parse(text, length, &problem);

    if (!exchange->request)
        call_fail(call_new(exchange), RPC_PARSE_ERROR, &problem);
    else if (cJSON_IsArray(exchange->request))
        start_batch(exchange);
    else
        start_call(exchange, exchange->request);
    exchange_release(exchange);
}
