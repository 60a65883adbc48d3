/* Whether recordings are reaching the disk, and whether they will for long. */
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/recording/internal.h"
#include "daemon/support/log.h"

enum { MEGABYTE = 1000 * 1000 };
/* The writer keeps the log to a few megabytes, unless a reader holds it open. */
enum { LARGE_WAL_BYTES = 256 * MEGABYTE };

const struct storage_status *recorder_storage_status(struct recorder *recorder)
{
    struct writer_health health;
    writer_get_health(database_writer(recorder->daemon->database), &health);
    recorder->status.backlog_bytes = health.backlog_bytes;
    recorder->status.commits = health.commits;
    return &recorder->status;
}

cJSON *health_describe(struct recorder *recorder)
{
    const struct storage_status *status = recorder_storage_status(recorder);
    cJSON *json = cJSON_CreateObject();
    json_add_text(json, "fault", status->fault);
    json_add_text(json, "warning", status->warning);
    json_set_text(json, "message", status->message);
    cJSON_AddNumberToObject(json, "free_bytes", (double)status->free_bytes);
    cJSON_AddNumberToObject(json, "total_bytes", (double)status->total_bytes);
    cJSON_AddNumberToObject(json, "database_bytes", (double)status->database_bytes);
    cJSON_AddNumberToObject(json, "wal_bytes", (double)status->wal_bytes);
    cJSON_AddNumberToObject(json, "backlog_bytes", (double)status->backlog_bytes);
    cJSON_AddNumberToObject(json, "lost_samples", (double)status->lost_samples);
    cJSON_AddNumberToObject(json, "open_sessions", (double)status->open_sessions);
    return json;
}

/* Sets the fault, the warning and the message. Each case below is graver than the one before it. */
static void find_fault_and_warning(struct recorder *recorder)
{
    struct storage_status *status = &recorder->status;
    status->fault = NULL;
    status->warning = NULL;
    status->message[0] = '\0';

    if (status->wal_bytes > LARGE_WAL_BYTES) {
        status->warning = "wal_large";
        snprintf(status->message, sizeof status->message,
                 "a program keeps reading the database, so its log keeps growing; close that program");
    }

    double free_mb = (double)status->free_bytes / MEGABYTE;
    if (status->total_bytes > 0 && free_mb < recorder->daemon->settings.disk_warning_mb) {
        status->warning = "disk_low";
        snprintf(status->message, sizeof status->message,
                 "only %.0f MB are free on the database's disk; delete old sessions or other files", free_mb);
    }

    struct writer_health health;
    writer_get_health(database_writer(recorder->daemon->database), &health);
    if (health.fault) {
        bool is_full = health.fault == -ENOSPC;
        const char *remedy = is_full ? "free some space" : "mend the disk or close what locks the database";
        status->fault = is_full ? "disk_full" : "io_error";
        snprintf(status->message, sizeof status->message,
                 "recordings cannot be stored: %.200s; %s, and recording goes on by itself",
                 health.problem.message, remedy);
    }
}

static void report_change(struct recorder *recorder)
{
    const struct storage_status *status = &recorder->status;
    const char *kind = "storage_ok";
    const char *message = "storage is in order again";
    int priority = LOG_INFO;
    if (status->fault) {
        kind = "storage_fault";
        message = status->message;
        priority = LOG_ERR;
    } else if (status->warning) {
        kind = "storage_warning";
        message = status->message;
        priority = LOG_WARNING;
    }

    log_line(priority, "%s", message);
    hub_event(&recorder->daemon->hub, NULL, kind, "%s", message);
    server_set_fault(recorder->daemon->server, status->fault ? kind : NULL);
    server_notify(recorder->daemon->server, "storage", health_describe(recorder));
}

static void update_status(void *context)
{
    struct recorder *recorder = context;
    const char *former_fault = recorder->status.fault;
    const char *former_warning = recorder->status.warning;
    find_fault_and_warning(recorder);
    if (recorder->status.fault != former_fault || recorder->status.warning != former_warning)
        report_change(recorder);
}

struct measurement {
    uv_work_t request;
    struct recorder *recorder;
    char path[PATH_MAX];
    struct statvfs disk;
    struct stat file, wal;
    void (*done)(void *context, struct recorder *recorder);
    void *context;
};

/* What cannot be looked at stays zero. */
static void measure_disk(uv_work_t *request)
{
    struct measurement *measurement = (struct measurement *)request;
    char wal_path[PATH_MAX + 4];
    snprintf(wal_path, sizeof wal_path, "%s-wal", measurement->path);
    statvfs(measurement->path, &measurement->disk);
    stat(measurement->path, &measurement->file);
    stat(wal_path, &measurement->wal);
}

static void on_measured(uv_work_t *request, int cancelled)
{
    (void)cancelled;
    struct measurement *measurement = (struct measurement *)request;
    struct recorder *recorder = measurement->recorder;
    recorder->status.free_bytes = (int64_t)(measurement->disk.f_bavail * measurement->disk.f_frsize);
    recorder->status.total_bytes = (int64_t)(measurement->disk.f_blocks * measurement->disk.f_frsize);
    recorder->status.database_bytes = measurement->file.st_size;
    recorder->status.wal_bytes = measurement->wal.st_size;
    if (!recorder->stopping)
        update_status(recorder);
    if (measurement->done)
        measurement->done(measurement->context, recorder);
    free(measurement);
    recorder_release(recorder);
}

void health_measure(struct recorder *recorder, void (*done)(void *context, struct recorder *recorder),
                    void *context)
{
    struct measurement *measurement = NEW(struct measurement);
    measurement->recorder = recorder;
    measurement->done = done;
    measurement->context = context;
    snprintf(measurement->path, sizeof measurement->path, "%s", database_path(recorder->daemon->database));
    recorder_hold(recorder);
    uv_queue_work(recorder->daemon->loop, &measurement->request, measure_disk, on_measured);
}

void health_watch(struct recorder *recorder)
{
    database_watch(recorder->daemon->database, update_status, recorder);
    health_measure(recorder, NULL, NULL);
}
