/* Whether recordings are reaching the disk, and whether they will for long. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/recording/internal.h"
#include "daemon/support/log.h"

enum { MEGABYTE = 1000 * 1000 };
/* The writer keeps the log to a few megabytes, unless a reader holds it open. */
enum { LARGE_WAL_BYTES = 256 * MEGABYTE };

const char *const storage_warning_names[] = {
    [WARNING_DISK_LOW] = "disk_low",
    [WARNING_WAL_LARGE] = "wal_large",
    [WARNING_DATABASE_RESCUED] = "database_rescued",
    [WARNING_OLDER_FORMAT_NOT_KEPT] = "older_format_not_kept",
    [WARNING_BACKUP_FAILED] = "backup_failed",
    [WARNING_BACKUP_OVERDUE] = "backup_overdue",
};

const struct storage_status *recorder_storage_status(struct recorder *recorder)
{
    struct writer_health health;
    writer_get_health(database_writer(recorder->daemon->database), &health);
    recorder->status.backlog_bytes = health.backlog_bytes;
    recorder->status.commits = health.commits;
    recorder->status.last_backup_us = recorder->backups.newest_us;
    return &recorder->status;
}

static void describe_warnings(const struct storage_status *status, cJSON *list)
{
    for (enum storage_warning warning = 0; warning < STORAGE_WARNING_COUNT; warning++) {
        if (!status->warnings[warning][0])
            continue;
        cJSON *json = json_append_object(list);
        json_add_text(json, "kind", storage_warning_names[warning]);
        json_add_text(json, "message", status->warnings[warning]);
    }
}

static void describe_backups(const struct recorder *recorder, cJSON *json)
{
    const struct backup_failure *failure = backups_failure(&recorder->backups);
    json_add_time(json, "last", recorder->backups.newest_us);
    json_add_time(json, "due", backups_overdue_us(recorder));
    json_add_time(json, "failed", failure ? failure->t_us : TIME_NONE);
}

cJSON *health_describe(struct recorder *recorder)
{
    const struct storage_status *status = recorder_storage_status(recorder);
    cJSON *json = cJSON_CreateObject();
    json_add_text(json, "fault", status->fault);
    json_add_text(json, "warning", status->warning);
    json_set_text(json, "message", status->message);
    describe_warnings(status, cJSON_AddArrayToObject(json, "warnings"));
    describe_backups(recorder, cJSON_AddObjectToObject(json, "backup"));
    cJSON_AddNumberToObject(json, "free_bytes", (double)status->free_bytes);
    cJSON_AddNumberToObject(json, "total_bytes", (double)status->total_bytes);
    cJSON_AddNumberToObject(json, "database_bytes", (double)status->database_bytes);
    cJSON_AddNumberToObject(json, "wal_bytes", (double)status->wal_bytes);
    cJSON_AddNumberToObject(json, "backlog_bytes", (double)status->backlog_bytes);
    cJSON_AddNumberToObject(json, "lost_samples", (double)status->lost_samples);
    cJSON_AddNumberToObject(json, "open_sessions", (double)status->open_sessions);
    return json;
}

__attribute__((format(printf, 3, 4))) static void warn(struct recorder *recorder,
                                                       enum storage_warning warning, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(recorder->status.warnings[warning], PROBLEM_MESSAGE_SIZE, format, arguments);
    va_end(arguments);
}

static void warn_of_disk(struct recorder *recorder)
{
    const struct storage_status *status = &recorder->status;
    if (status->wal_bytes > LARGE_WAL_BYTES)
        warn(recorder, WARNING_WAL_LARGE,
             "a program keeps reading the database, so its log keeps growing; close that program");

    double free_mb = (double)status->free_bytes / MEGABYTE;
    if (status->total_bytes > 0 && free_mb < recorder->daemon->settings.disk_warning_mb)
        warn(recorder, WARNING_DISK_LOW,
             "only %.0f MB are free on the database's disk; delete old sessions or other files", free_mb);
}

static void warn_of_file(struct recorder *recorder)
{
    const struct database *database = recorder->daemon->database;
    const struct rescue_status *rescue = database_rescue_status(database);
    if (rescue->loss == DB_LOSS_NONE && rescue->count > recorder->backed_up_rescues)
        warn(recorder, WARNING_DATABASE_RESCUED, "%s; find out what did that, and make a backup",
             rescue->message);

    const struct problem *problem = &database_file(database)->older_copy_problem;
    if (problem->reason && !recorder->has_backed_up)
        warn(recorder, WARNING_OLDER_FORMAT_NOT_KEPT,
             "the database was brought to a newer format, but no copy in the older one could be kept: %s; "
             "make a backup",
             problem->message);
}

static void warn_of_backups(struct recorder *recorder)
{
    const struct backups *backups = &recorder->backups;
    const struct backup_failure *failure = backups_failure(backups);
    if (failure)
        warn(recorder, WARNING_BACKUP_FAILED, "the last backup failed: %s", failure->cause);

    int64_t overdue_us = backups_overdue_us(recorder);
    if (overdue_us == TIME_NONE || clock_read_us(CLOCK_REALTIME) < overdue_us)
        return;
    if (backups->newest_us == TIME_NONE)
        warn(recorder, WARNING_BACKUP_OVERDUE,
             "the recordings have no backup; make one, and have the nightly backup turned on");
    else
        warn(recorder, WARNING_BACKUP_OVERDUE,
             "the newest backup is over %g hours old; make one, and have the nightly backup checked",
             recorder->daemon->settings.backup_warning_hours);
}

static void find_warnings(struct recorder *recorder)
{
    struct storage_status *status = &recorder->status;
    memset(status->warnings, 0, sizeof status->warnings);
    warn_of_disk(recorder);
    warn_of_file(recorder);
    warn_of_backups(recorder);

    status->warning = NULL;
    status->message[0] = '\0';
    for (enum storage_warning warning = 0; warning < STORAGE_WARNING_COUNT && !status->warning; warning++) {
        if (status->warnings[warning][0]) {
            status->warning = storage_warning_names[warning];
            memcpy(status->message, status->warnings[warning], sizeof status->message);
        }
    }
}

/* A fault's message takes the place of a warning's. */
static void find_fault(struct recorder *recorder)
{
    struct storage_status *status = &recorder->status;
    const struct rescue_status *rescue = database_rescue_status(recorder->daemon->database);
    struct writer_health health;
    writer_get_health(database_writer(recorder->daemon->database), &health);

    status->fault = NULL;
    if (rescue->loss != DB_LOSS_NONE) {
        status->fault = "database_lost";
        memcpy(status->message, rescue->message, sizeof status->message);
    } else if (health.fault) {
        bool is_full = health.fault == -ENOSPC;
        const char *remedy = is_full ? "free some space" : "mend the disk or close what locks the database";
        status->fault = is_full ? "disk_full" : "io_error";
        snprintf(status->message, sizeof status->message,
                 "recordings cannot be stored: %.200s; %s, and recording goes on by itself",
                 health.problem.message, remedy);
    }
}

static void report_change(struct recorder *recorder, const char *kind, int priority, const char *message)
{
    log_line(priority, "%s", message);
    hub_event(&recorder->daemon->hub, NULL, kind, "%s", message);
}

/* A bit for each warning that is on. */
static unsigned warning_set(const struct storage_status *status)
{
    unsigned set = 0;
    for (enum storage_warning warning = 0; warning < STORAGE_WARNING_COUNT; warning++) {
        if (status->warnings[warning][0])
            set |= 1U << warning;
    }
    return set;
}

/* Those of the set `fresh`, or without any the gravest, which has come to the fore. */
static void report_warnings(struct recorder *recorder, unsigned fresh)
{
    const struct storage_status *status = &recorder->status;
    if (fresh == 0)
        report_change(recorder, "storage_warning", LOG_WARNING, status->message);
    for (enum storage_warning warning = 0; warning < STORAGE_WARNING_COUNT; warning++) {
        if (fresh & (1U << warning))
            report_change(recorder, "storage_warning", LOG_WARNING, status->warnings[warning]);
    }
}

void health_update(struct recorder *recorder)
{
    struct storage_status *status = &recorder->status;
    const char *former_fault = status->fault;
    unsigned former_warnings = warning_set(status);
    char former_message[sizeof status->message];
    memcpy(former_message, status->message, sizeof former_message);

    find_warnings(recorder);
    find_fault(recorder);
    unsigned warnings = warning_set(status);
    /* Only the message of a loss tells of progress. That of a failing disk varies with the statement. */
    bool is_lost = database_rescue_status(recorder->daemon->database)->loss != DB_LOSS_NONE;
    bool has_other_cause = is_lost && strcmp(status->message, former_message) != 0;
    if (status->fault == former_fault && warnings == former_warnings && !has_other_cause)
        return;

    if (status->fault)
        report_change(recorder, "storage_fault", LOG_ERR, status->message);
    else if (status->warning)
        report_warnings(recorder, warnings & ~former_warnings);
    else
        report_change(recorder, "storage_ok", LOG_INFO, "storage is in order again");
    server_set_fault(recorder->daemon->server, status->fault ? "storage_fault" : NULL);
    server_notify(recorder->daemon->server, "storage", health_describe(recorder));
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
        health_update(recorder);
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

static void on_database_changed(void *recorder)
{
    health_update(recorder);
    /* The disk cannot be measured through a name that is lost. */
    health_measure(recorder, NULL, NULL);
}

void health_watch(struct recorder *recorder)
{
    database_watch(recorder->daemon->database, on_database_changed, recorder);
    health_measure(recorder, NULL, NULL);
}
