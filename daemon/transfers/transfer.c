#include "daemon/transfers/transfer.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "daemon/drivers/table.h"
#include "daemon/recording/recorder.h"
#include "daemon/support/log.h"
#include "daemon/transfers/reports.h"
#include "storage/disk_reserve.h"
#include "storage/paths.h"

/* The helper's task, and what clients hear that it is. */
static const struct {
    const char *task, *listed_as;
    bool is_report; /* and so needs the drivers' descriptions */
} kinds[] = {
    [TRANSFER_IMPORT] = {.task = "import", .listed_as = "import"},
    [TRANSFER_PREVIEW] = {.task = "preview"},
    [TRANSFER_EXPORT] = {.task = "export", .listed_as = "export"},
    [TRANSFER_ARCHIVE] = {.task = "archive", .listed_as = "export"},
    [TRANSFER_RESULTS] = {.task = "results", .listed_as = "export"},
    [TRANSFER_REPORT] = {.task = "report", .listed_as = "report", .is_report = true},
    [TRANSFER_REPORT_STATE] = {.task = "report_state", .is_report = true},
    [TRANSFER_SIGNING] = {.task = "report_signing", .is_report = true},
};

static bool has_upload(enum transfer_kind kind)
{
    return kind == TRANSFER_IMPORT || kind == TRANSFER_PREVIEW;
}

bool transfer_is_listed(const struct transfer *transfer)
{
    return kinds[transfer->kind].listed_as != NULL;
}

cJSON *transfer_describe(const struct transfer *transfer)
{
    static const char *const states[] = {"receiving", "waiting", "running", "done", "failed"};
    bool is_done = transfer->state == TRANSFER_DONE;
    bool session_is_hidden = transfer->kind == TRANSFER_IMPORT && !is_done;
    const cJSON *notes = json_member(json_member(transfer->outcome, "result"), "notes");

    cJSON *json = cJSON_CreateObject();
    cJSON_AddNumberToObject(json, "id", (double)transfer->id);
    cJSON_AddStringToObject(json, "kind", kinds[transfer->kind].listed_as);
    json_set_text(json, "tag", transfer->tag);
    json_add_id(json, "session", session_is_hidden ? 0 : transfer->session_id);
    cJSON_AddStringToObject(json, "state", states[transfer->state]);
    cJSON_AddNumberToObject(json, "progress", is_done ? 1 : transfer->progress);
    cJSON_AddItemToObject(json, "notes", notes ? cJSON_Duplicate(notes, true) : cJSON_CreateArray());
    json_add_text(json, "reason", json_text_or_null(transfer->outcome, "reason"));
    return json;
}

static void set_state(struct transfer *transfer, enum transfer_state state)
{
    transfer->state = state;
    if (!transfer->transfers->is_stopping && transfer_is_listed(transfer))
        server_notify(transfer->transfers->daemon->server, "transfer", transfer_describe(transfer));
}

static int http_status_of(const char *reason)
{
    static const struct {
        const char *reason;
        int status;
    } statuses[] = {
        {"invalid_params", 400},    {"ambiguous_stream", 400}, {"session_not_found", 404},
        {"stream_not_found", 404},  {"too_large", 413},        {"bad_file", 422},
        {"nothing_to_export", 422}, {"cancelled", 503},        {"disk_full", 507},
        {"exam_not_found", 404},    {"exam_running", 409},     {"database_lost", 503},
        {"session_moved", 409},     {"visit_not_found", 404},  {"report_not_found", 404},
    };
    for (size_t i = 0; i < COUNT_OF(statuses); i++) {
        if (strcmp(statuses[i].reason, reason) == 0)
            return statuses[i].status;
    }
    return 500;
}

static void answer_call(struct transfer *transfer)
{
    const cJSON *report = json_member(json_member(transfer->outcome, "result"), "report");
    const char *reason = json_text(transfer->outcome, "reason");
    const char *message = json_text(transfer->outcome, "message");
    if (report)
        rpc_reply(transfer->call, cJSON_Duplicate(report, true));
    else if (strcmp(reason, "invalid_params") == 0)
        rpc_fail_param(transfer->call, json_text_or_null(transfer->outcome, "param"), "%s", message);
    else
        rpc_fail(transfer->call, reason, "%s", message);
}

static void answer_request(struct transfer *transfer)
{
    struct http_request *request = transfer->request;
    const cJSON *result = json_member(transfer->outcome, "result");
    const char *reason = json_text_or_null(transfer->outcome, "reason");
    if (!result) {
        http_fail(request, http_status_of(reason), reason, "%s",
                  json_text_or_null(transfer->outcome, "message"));
    } else if (transfer->kind == TRANSFER_IMPORT) {
        http_reply_json(request, 200, cJSON_Duplicate(result, true));
    } else {
        if (json_text_or_null(result, "security_policy"))
            http_add_header(request, "Content-Security-Policy", json_text_or_null(result, "security_policy"));
        http_send_file(request, transfer->fd, json_text_or_null(result, "media_type"),
                       json_text_or_null(result, "filename"));
        transfer->fd = -1;
    }
}

static void on_file_closed(uv_fs_t *operation)
{
    uv_fs_req_cleanup(operation);
    free(operation);
}

static void run_next(struct transfers *transfers);

static void finish(struct transfer *transfer)
{
    struct transfers *transfers = transfer->transfers;
    set_state(transfer, json_member(transfer->outcome, "result") ? TRANSFER_DONE : TRANSFER_FAILED);
    if (transfer_is_listed(transfer))
        cJSON_AddItemToArray(transfers->finished, transfer_describe(transfer));
    if (cJSON_GetArraySize(transfers->finished) > TRANSFERS_REMEMBERED)
        cJSON_DeleteItemFromArray(transfers->finished, 0);
    TAILQ_REMOVE(&transfers->open, transfer, entry);
    if (transfer->call)
        answer_call(transfer);
    else
        answer_request(transfer);
    if (transfer->fd >= 0) /* on a worker, since freeing a large file takes time */
        uv_fs_close(transfers->daemon->loop, NEW(uv_fs_t), transfer->fd, on_file_closed);
    cJSON_Delete(transfer->outcome);
    free(transfer);
    if (transfers->is_stopping)
        transfers_free_if_idle(transfers);
    else
        run_next(transfers);
}

static void set_failure(struct transfer *transfer, const char *reason, const char *what, const char *cause)
{
    char message[512];
    snprintf(message, sizeof message, "%s%s", what, cause);
    cJSON_Delete(transfer->outcome);
    transfer->outcome = cJSON_CreateObject();
    cJSON_AddStringToObject(transfer->outcome, "reason", reason);
    cJSON_AddStringToObject(transfer->outcome, "message", message);
}

static void set_cancelled(struct transfer *transfer)
{
    set_failure(transfer, "cancelled", "the connection was closed, or the daemon is stopping; try again", "");
}

static bool is_database_lost(const struct transfers *transfers)
{
    return database_rescue_status(transfers->daemon->database)->loss != DB_LOSS_NONE;
}

static void set_database_lost(struct transfer *transfer)
{
    set_failure(transfer, "database_lost",
                "the database's file is gone; try again once it has been saved anew", "");
}

static void on_helper_line(struct helper *helper, const cJSON *line)
{
    struct transfer *transfer = (struct transfer *)helper;
    double session = json_number(line, "session");
    if (!isnan(session))
        transfer->session_id = (int64_t)session;

    double progress = json_number(line, "progress");
    if (!isnan(progress)) {
        transfer->progress = progress;
        set_state(transfer, TRANSFER_RUNNING);
    }

    bool is_success = json_member(line, "result") != NULL;
    bool is_failure = json_text_or_null(line, "reason") && json_text_or_null(line, "message");
    if (!transfer->outcome && (is_success || is_failure))
        transfer->outcome = cJSON_Duplicate(line, true);
}

static int write_signed(struct database_job *job, struct db *db)
{
    return reports_store_signed(job->data, db);
}

static void on_signed_written(struct database_job *job, int status)
{
    struct transfer *transfer = job->data;
    if (status == -EEXIST || status == -ENOENT)
        set_failure(transfer, "report_changed", "the report was changed or signed meanwhile; open it again",
                    "");
    else if (status < 0)
        set_failure(transfer, status == -ENOSPC ? "disk_full" : "storage_error",
                    "the report is not signed: ", database_job_error(job));

    if (status == 0)
        rpc_skip_audit(transfer->call);
    if (status == 0 && !transfer->transfers->is_stopping)
        server_notify(transfer->transfers->daemon->server, "report", cJSON_CreateObject());
    finish(transfer);
}

static void store_signed(struct transfer *transfer)
{
    struct transfers *transfers = transfer->transfers;
    if (transfers->is_stopping) {
        set_cancelled(transfer);
        finish(transfer);
        return;
    }
    database_write(transfers->daemon->database, &transfer->preparation, write_signed, on_signed_written);
}

static void on_helper_ended(struct helper *helper, const char *fault)
{
    struct transfer *transfer = (struct transfer *)helper;
    struct transfers *transfers = transfer->transfers;
    if (!transfer->outcome && transfer->is_abandoned) {
        set_cancelled(transfer);
    } else if (!transfer->outcome) {
        fault = fault[0] ? fault : "ended without an answer";
        log_error(HELPER_NAME " %s", fault);
        set_failure(transfer, "helper_failed",
                    "nothing was written, and recording goes on; the helper " HELPER_NAME " ", fault);
    }
    /* What a stopping daemon leaves of an import stays hidden, and the next start erases it. */
    if (transfer->kind == TRANSFER_IMPORT && transfer->session_id && !transfers->is_stopping) {
        if (json_member(transfer->outcome, "result"))
            recorder_announce(transfers->daemon->recorder, transfer->session_id);
        else
            recorder_erase_import(transfers->daemon->recorder, transfer->session_id);
    }
    if (transfer->kind == TRANSFER_SIGNING && json_member(transfer->outcome, "result"))
        store_signed(transfer);
    else
        finish(transfer);
}

static cJSON *list_spo2_drivers(void)
{
    const char *names[MAX_DRIVERS + 1];
    drivers_list_with_spo2(names);
    cJSON *list = cJSON_CreateArray();
    for (size_t i = 0; names[i]; i++)
        cJSON_AddItemToArray(list, cJSON_CreateString(names[i]));
    return list;
}

/* The helper takes parameters as the texts of a query, in which a session is `id`. */
static cJSON *params_as_query(const struct rpc_call *call)
{
    cJSON *query = cJSON_CreateObject();
    const cJSON *param;
    cJSON_ArrayForEach (param, rpc_params(call)) {
        const char *key = strcmp(param->string, "session") == 0 ? "id" : param->string;
        char number[NUMBER_SIZE + 1] = "";
        if (cJSON_IsNumber(param))
            *number_print_int(number, rpc_integer(call, param->string, 0)) = '\0';
        cJSON_AddStringToObject(query, key, cJSON_IsString(param) ? param->valuestring : number);
    }
    return query;
}

static void run(struct transfer *transfer)
{
    struct daemon *daemon = transfer->transfers->daemon;
    cJSON *request = cJSON_CreateObject();
    struct rpc_call *call = transfer->call;
    const struct caller *caller = call ? rpc_caller(call) : http_caller(transfer->request);
    cJSON *params = call ? params_as_query(call) : cJSON_Duplicate(http_params(transfer->request), true);
    cJSON_DeleteItemFromObjectCaseSensitive(params, "tag");
    cJSON_AddStringToObject(request, "task", kinds[transfer->kind].task);
    cJSON_AddStringToObject(request, "database", database_path(daemon->database));
    cJSON_AddStringToObject(request, "actor", caller->name);
    cJSON_AddItemToObject(request, "spo2_drivers", list_spo2_drivers());
    if (kinds[transfer->kind].is_report)
        cJSON_AddItemToObject(request, "drivers", reports_describe_drivers());
    cJSON_AddItemToObject(request, "params", params ? params : cJSON_CreateObject());
    transfer->state = TRANSFER_RUNNING;
    transfer->helper.received = on_helper_line;
    transfer->helper.ended = on_helper_ended;
    helper_start(&transfer->helper, daemon->loop, request, transfer->fd);
    cJSON_Delete(request);
}

static void run_next(struct transfers *transfers)
{
    if (is_database_lost(transfers))
        return;

    size_t running = 0;
    struct transfer *transfer;
    TAILQ_FOREACH (transfer, &transfers->open, entry) {
        if (transfer->state == TRANSFER_RUNNING)
            running++;
    }
    TAILQ_FOREACH (transfer, &transfers->open, entry) {
        bool can_run = transfer->is_ready && transfer->state == TRANSFER_WAITING;
        if (can_run && running < HELPERS_AT_ONCE) {
            running++;
            run(transfer);
        }
    }
}

static void become_ready(struct transfer *transfer, int status)
{
    if (transfer->is_abandoned || status == -ECONNRESET)
        set_cancelled(transfer);
    else if (is_database_lost(transfer->transfers))
        set_database_lost(transfer);
    else if (status == -EFBIG)
        set_failure(transfer, "too_large", "the file is too large; split it", "");
    else if (status < 0)
        set_failure(transfer, status == -ENOSPC || status == -EDQUOT ? "disk_full" : "write_failed",
                    "cannot write a file beside the database: ", strerror(-status));
    if (transfer->outcome) {
        finish(transfer);
        return;
    }
    transfer->is_ready = true;
    set_state(transfer, TRANSFER_WAITING);
    run_next(transfer->transfers);
}

static void on_received(struct http_request *request, int status, void *transfer)
{
    (void)request;
    become_ready(transfer, status);
}

static bool has_room(int fd, uint64_t bytes)
{
    return disk_spare_bytes(fd) >= (double)bytes;
}

/* As a read of the database, this runs off the loop, and only once every sample so far is stored. */
static int make_file(struct database_job *job, struct db *db)
{
    (void)db;
    struct transfer *transfer = job->data;
    transfer->fd = file_open_nameless(transfer->folder);
    if (transfer->fd < 0)
        return -errno;
    if (!has_room(transfer->fd, transfer->upload_bytes))
        return -ENOSPC;
    return 0;
}

static void on_file_made(struct database_job *job, int status)
{
    struct transfer *transfer = job->data;
    if (status == 0 && has_upload(transfer->kind) && !transfer->is_abandoned)
        http_receive(transfer->request, transfer->fd, has_room, on_received, transfer);
    else
        become_ready(transfer, status);
}

void transfer_abandon(struct transfer *transfer)
{
    transfer->is_abandoned = true;
    if (transfer->state == TRANSFER_RUNNING)
        helper_kill(&transfer->helper);
    else if (transfer->is_ready)
        become_ready(transfer, 0);
}

/* A helper would open whatever has the database's name now, and an import that has it open would go on
 * writing to a file that is about to be left. An export that runs can finish. */
void transfers_check_database(struct transfers *transfers)
{
    if (!is_database_lost(transfers))
        return;

    for (struct transfer *transfer = TAILQ_FIRST(&transfers->open), *next; transfer; transfer = next) {
        next = TAILQ_NEXT(transfer, entry);
        if (transfer->state == TRANSFER_WAITING && transfer->is_ready) {
            become_ready(transfer, 0);
        } else if (transfer->state == TRANSFER_RUNNING && transfer->kind == TRANSFER_IMPORT &&
                   !transfer->outcome) {
            set_database_lost(transfer);
            helper_kill(&transfer->helper);
        }
    }
}

static void on_client_gone(void *transfer)
{
    transfer_abandon(transfer);
}

bool transfers_are_full(const struct transfers *transfers)
{
    size_t open = 0;
    const struct transfer *transfer;
    TAILQ_FOREACH (transfer, &transfers->open, entry)
        open++;
    return open >= TRANSFERS_OPEN;
}

static struct transfer *open_transfer(struct transfers *transfers, enum transfer_kind kind)
{
    struct transfer *transfer = NEW(struct transfer);
    transfer->transfers = transfers;
    transfer->id = ++transfers->last_id;
    transfer->kind = kind;
    transfer->state = has_upload(kind) ? TRANSFER_RECEIVING : TRANSFER_WAITING;
    transfer->fd = -1;
    transfer->preparation.data = transfer;
    file_folder_of(database_path(transfers->daemon->database), transfer->folder);
    TAILQ_INSERT_TAIL(&transfers->open, transfer, entry);
    return transfer;
}

void transfer_start(struct transfers *transfers, struct http_request *request, enum transfer_kind kind)
{
    struct transfer *transfer = open_transfer(transfers, kind);
    const char *tag = http_param(request, "tag");
    const char *session = has_upload(kind) ? NULL : http_param(request, "id");
    transfer->request = request;
    transfer->session_id = session ? strtoll(session, NULL, 10) : 0;
    transfer->upload_bytes = http_declared_length(request);
    snprintf(transfer->tag, sizeof transfer->tag, "%s", tag ? tag : "");
    http_on_gone(request, on_client_gone, transfer);
    database_read(transfers->daemon->database, &transfer->preparation, make_file, on_file_made);
}

void transfer_start_call(struct transfers *transfers, struct rpc_call *call, enum transfer_kind kind)
{
    if (transfers_are_full(transfers)) {
        rpc_fail(call, "busy", "%d imports and exports are under way; wait for one to end", TRANSFERS_OPEN);
        return;
    }

    struct transfer *transfer = open_transfer(transfers, kind);
    transfer->call = call;
    database_read(transfers->daemon->database, &transfer->preparation, make_file, on_file_made);
}
