#include "daemon/transfers/transfer.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/drivers/table.h"
#include "daemon/recording/recorder.h"
#include "daemon/support/log.h"
#include "storage/disk_reserve.h"

static const char *const kind_names[] = {"import", "export", "report"};

cJSON *transfer_describe(const struct transfer *transfer)
{
    static const char *const states[] = {"receiving", "waiting", "running", "done", "failed"};
    bool has_session =
        transfer->session_id && (transfer->kind != TRANSFER_IMPORT || transfer->state == TRANSFER_DONE);
    const cJSON *notes = json_member(json_member(transfer->outcome, "result"), "notes");
    const char *reason = json_text_or_null(transfer->outcome, "reason");
    cJSON *json = cJSON_CreateObject();
    cJSON_AddNumberToObject(json, "id", (double)transfer->id);
    cJSON_AddStringToObject(json, "kind", kind_names[transfer->kind]);
    cJSON_AddItemToObject(json, "tag",
                          transfer->tag[0] ? cJSON_CreateString(transfer->tag) : cJSON_CreateNull());
    cJSON_AddItemToObject(
        json, "session", has_session ? cJSON_CreateNumber((double)transfer->session_id) : cJSON_CreateNull());
    cJSON_AddStringToObject(json, "state", states[transfer->state]);
    cJSON_AddNumberToObject(json, "progress", transfer->state == TRANSFER_DONE ? 1 : transfer->progress);
    cJSON_AddItemToObject(json, "notes", notes ? cJSON_Duplicate(notes, true) : cJSON_CreateArray());
    cJSON_AddItemToObject(json, "reason", reason ? cJSON_CreateString(reason) : cJSON_CreateNull());
    return json;
}

static void announce(struct transfer *transfer, enum transfer_state state)
{
    transfer->state = state;
    if (!transfer->files->is_stopping)
        server_notify(transfer->files->daemon->server, "transfer", transfer_describe(transfer));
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
        {"exam_not_found", 404},    {"exam_running", 409},
    };
    for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++) {
        if (strcmp(statuses[i].reason, reason) == 0)
            return statuses[i].status;
    }
    return 500;
}

static void answer(struct transfer *transfer)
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

static void run_next(struct files *files);

static void conclude(struct transfer *transfer)
{
    struct files *files = transfer->files;
    announce(transfer, json_member(transfer->outcome, "result") ? TRANSFER_DONE : TRANSFER_FAILED);
    cJSON_AddItemToArray(files->finished, transfer_describe(transfer));
    if (cJSON_GetArraySize(files->finished) > TRANSFERS_REMEMBERED)
        cJSON_DeleteItemFromArray(files->finished, 0);
    TAILQ_REMOVE(&files->transfers, transfer, entry);
    answer(transfer);
    if (transfer->fd >= 0) /* on a worker, since freeing a large file takes time */
        uv_fs_close(files->daemon->loop, NEW(uv_fs_t), transfer->fd, on_file_closed);
    cJSON_Delete(transfer->outcome);
    free(transfer);
    if (files->is_stopping)
        files_free_if_idle(files);
    else
        run_next(files);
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

static void on_helper_line(struct helper *helper, const cJSON *line)
{
    struct transfer *transfer = (struct transfer *)helper;
    if (cJSON_IsNumber(json_member(line, "session")))
        transfer->session_id = (int64_t)json_member(line, "session")->valuedouble;
    if (cJSON_IsNumber(json_member(line, "progress"))) {
        transfer->progress = json_member(line, "progress")->valuedouble;
        announce(transfer, TRANSFER_RUNNING);
    }
    if (!transfer->outcome && (json_member(line, "result") ||
                               (json_text_or_null(line, "reason") && json_text_or_null(line, "message"))))
        transfer->outcome = cJSON_Duplicate(line, true);
}

static void on_helper_ended(struct helper *helper, const char *fault)
{
    struct transfer *transfer = (struct transfer *)helper;
    struct files *files = transfer->files;
    if (!transfer->outcome && transfer->is_abandoned) {
        set_cancelled(transfer);
    } else if (!transfer->outcome) {
        fault = fault[0] ? fault : "ended without an answer";
        log_error(HELPER_NAME " %s", fault);
        set_failure(transfer, "helper_failed",
                    "nothing was written, and recording goes on; the helper " HELPER_NAME " ", fault);
    }
    /* What a stopping daemon leaves of an import stays hidden, and the next start erases it. */
    if (transfer->kind == TRANSFER_IMPORT && transfer->session_id && !files->is_stopping) {
        if (json_member(transfer->outcome, "result"))
            recorder_announce(files->daemon->recorder, transfer->session_id);
        else
            recorder_erase(files->daemon->recorder, transfer->session_id, NULL, NULL);
    }
    conclude(transfer);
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

static void run(struct transfer *transfer)
{
    struct daemon *daemon = transfer->files->daemon;
    cJSON *request = cJSON_CreateObject(), *params = cJSON_Duplicate(http_params(transfer->request), true);
    cJSON_DeleteItemFromObjectCaseSensitive(params, "tag");
    cJSON_AddStringToObject(request, "task", kind_names[transfer->kind]);
    cJSON_AddStringToObject(request, "database", database_path(daemon->database));
    cJSON_AddStringToObject(request, "actor", http_caller(transfer->request)->name);
    cJSON_AddItemToObject(request, "spo2_drivers", list_spo2_drivers());
    cJSON_AddItemToObject(request, "params", params ? params : cJSON_CreateObject());
    transfer->state = TRANSFER_RUNNING;
    transfer->helper.heard = on_helper_line;
    transfer->helper.ended = on_helper_ended;
    helper_start(&transfer->helper, daemon->loop, request, transfer->fd);
    cJSON_Delete(request);
}

static void run_next(struct files *files)
{
    size_t running = 0;
    struct transfer *transfer;
    TAILQ_FOREACH (transfer, &files->transfers, entry)
        running += transfer->state == TRANSFER_RUNNING;
    TAILQ_FOREACH (transfer, &files->transfers, entry) {
        if (transfer->is_ready && transfer->state == TRANSFER_WAITING && running++ < TRANSFERS_RUNNING)
            run(transfer);
    }
}

static void become_ready(struct transfer *transfer, int status)
{
    if (transfer->is_abandoned || status == -ECONNRESET)
        set_cancelled(transfer);
    else if (status == -EFBIG)
        set_failure(transfer, "too_large", "the file is too large; split it", "");
    else if (status < 0)
        set_failure(transfer, status == -ENOSPC || status == -EDQUOT ? "disk_full" : "write_failed",
                    "cannot write a file beside the database: ", strerror(-status));
    if (transfer->outcome) {
        conclude(transfer);
        return;
    }
    transfer->is_ready = true;
    announce(transfer, TRANSFER_WAITING);
    run_next(transfer->files);
}

static void on_received(struct http_request *request, int status, void *transfer)
{
    (void)request;
    become_ready(transfer, status);
}

static int open_nameless(const char *folder)
{
    int fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (fd >= 0)
        return fd;
    char path[PATH_MAX + 32]; /* for file systems that lack O_TMPFILE */
    snprintf(path, sizeof path, "%s/.transfer-XXXXXX", folder);
    if ((fd = mkostemp(path, O_CLOEXEC)) >= 0)
        unlink(path);
    return fd;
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
    if ((transfer->fd = open_nameless(transfer->folder)) < 0)
        return -errno;
    return has_room(transfer->fd, transfer->upload_bytes) ? 0 : -ENOSPC;
}

static void on_file_made(struct database_job *job, int status)
{
    struct transfer *transfer = job->data;
    if (status == 0 && transfer->kind == TRANSFER_IMPORT && !transfer->is_abandoned)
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

static void on_client_gone(void *transfer)
{
    transfer_abandon(transfer);
}

void transfer_start(struct files *files, struct http_request *request, enum transfer_kind kind)
{
    bool is_import = kind == TRANSFER_IMPORT;
    struct transfer *transfer = NEW(struct transfer);
    const char *tag = http_param(request, "tag"), *session = is_import ? NULL : http_param(request, "id");
    transfer->files = files;
    transfer->request = request;
    transfer->id = ++files->last_id;
    transfer->kind = kind;
    transfer->session_id = session ? strtoll(session, NULL, 10) : 0;
    transfer->state = is_import ? TRANSFER_RECEIVING : TRANSFER_WAITING;
    transfer->fd = -1;
    transfer->upload_bytes = http_declared_length(request);
    transfer->preparation.data = transfer;
    snprintf(transfer->tag, sizeof transfer->tag, "%s", tag ? tag : "");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", database_path(files->daemon->database));
    snprintf(transfer->folder, sizeof transfer->folder, "%s", dirname(path));
    TAILQ_INSERT_TAIL(&files->transfers, transfer, entry);
    http_on_gone(request, on_client_gone, transfer);
    database_read(files->daemon->database, &transfer->preparation, make_file, on_file_made);
}
