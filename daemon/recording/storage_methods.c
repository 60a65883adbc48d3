/* The methods that look after the database as a whole. */
#include <stdio.h>
#include <unistd.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/recording/query.h"
#include "storage/backup.h"
#include "storage/check_json.h"

extern const char storage_schema_json[];

static void reply_status(void *call, struct recorder *recorder)
{
    if (recorder->stopping)
        rpc_fail(call, "stopping", "the daemon is stopping; try again when it is back");
    else
        rpc_reply(call, health_describe(recorder));
}

static void status_method(struct rpc_call *call, void *recorder)
{
    backups_look(recorder);
    health_measure(recorder, reply_status, call);
}

/* A backup or a check. Only one runs at a time, so that they never take every read connection. */
struct maintenance {
    struct database_job job;
    struct recorder *recorder;
    struct rpc_call *call;
    const char *failure; /* the reason, should it fail */
    char folder[PATH_MAX], unit_failure_path[SUFFIXED_PATH_SIZE];
    size_t keep;
    database_work *work;
    cJSON *result;
};

static int run_backup(struct database_job *job, struct db *db);

/* A backup also answers the warnings that advise one. */
static void note_backup(struct recorder *recorder, const struct database_job *job, int status)
{
    if (status == 0) {
        recorder->has_backed_up = true;
        recorder->backed_up_rescues = database_rescue_status(recorder->daemon->database)->count;
    }
    backups_note_attempt(recorder, status < 0 ? database_job_error(job) : NULL);
    server_notify(recorder->daemon->server, "storage", health_describe(recorder));
}

static void finish_maintenance(struct database_job *job, int status)
{
    struct maintenance *maintenance = (struct maintenance *)job;
    if (maintenance->work == run_backup && !maintenance->recorder->stopping)
        note_backup(maintenance->recorder, job, status);

    if (status == 0) {
        rpc_reply(maintenance->call, maintenance->result);
    } else {
        rpc_fail(maintenance->call, maintenance->failure, "%s", database_job_error(job));
        cJSON_Delete(maintenance->result);
    }
    maintenance->recorder->maintaining = false;
    recorder_release(maintenance->recorder);
    free(maintenance);
}

/* The next daemon cannot record until this one has gone, so a stop does not wait for a backup or a check. */
static int run_until_stop(struct database_job *job, struct db *db)
{
    struct maintenance *maintenance = (struct maintenance *)job;
    db_cancel_by(db, &maintenance->recorder->stopping);
    int status = maintenance->work(job, db);
    db_cancel_by(db, NULL);
    return status;
}

static void start_maintenance(struct rpc_call *call, struct recorder *recorder, database_work *work,
                              const char *failure)
{
    if (recorder->maintaining) {
        rpc_fail(call, "busy", "a backup or a check is already running; try again when it has finished");
        return;
    }
    struct maintenance *maintenance = NEW(struct maintenance);
    *maintenance = (struct maintenance){
        .recorder = recorder,
        .call = call,
        .failure = failure,
        .work = work,
        .keep = (size_t)rpc_integer(call, "keep", 0),
    };
    snprintf(maintenance->folder, sizeof maintenance->folder, "%s", recorder->daemon->settings.backup_dir);
    backups_unit_failure_path(recorder, maintenance->unit_failure_path,
                              sizeof maintenance->unit_failure_path);
    recorder->maintaining = true;
    recorder_hold(recorder);
    database_read(recorder->daemon->database, &maintenance->job, run_until_stop, finish_maintenance);
}

static int run_check(struct database_job *job, struct db *db)
{
    struct check_report report;
    int status = check_database(db, &report);
    ((struct maintenance *)job)->result = check_report_to_json(&report);
    return status;
}

static void check_method(struct rpc_call *call, void *recorder)
{
    start_maintenance(call, recorder, run_check, "io_error");
}

static int run_backup(struct database_job *job, struct db *db)
{
    struct maintenance *maintenance = (struct maintenance *)job;
    struct backup backup = {0};
    int status = backup_into_folder(db, maintenance->folder, maintenance->keep, &backup);
    if (status == 0)
        unlink(maintenance->unit_failure_path);

    maintenance->result = cJSON_CreateObject();
    json_add_text(maintenance->result, "path", backup.path);
    cJSON_AddNumberToObject(maintenance->result, "bytes", (double)backup.bytes);
    cJSON_AddNumberToObject(maintenance->result, "removed", (double)backup.removed);
    return status;
}

static void backup_method(struct rpc_call *call, void *recorder)
{
    start_maintenance(call, recorder, run_backup, "backup_failed");
}

static const struct rpc_method methods[] = {
    {
        .name = "storage.status",
        .summary = "Tells whether recordings reach the disk, and how much room it has.",
        .role = ROLE_VIEWER,
        .handler = status_method,
    },
    {
        .name = "storage.check",
        .summary = "Checks the database's structure, and every sample against its checksum.",
        .role = ROLE_OPERATOR,
        .handler = check_method,
    },
    {
        .name = "storage.backup",
        .summary = "Writes a checked copy of the database into the daemon's backup folder.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = backup_method,
        .params = RPC_PARAMS({.name = "keep",
                              .type = VALUE_INTEGER,
                              .summary = "Then remove all but this many of the newest backups.",
                              .min = 1,
                              .max = 10000}),
    },
    {0},
};

void storage_methods_register(struct recorder *recorder)
{
    rpc_register(server_rpc(recorder->daemon->server), methods, storage_schema_json, recorder);
}
