/* Records sessions: observes the hub, and hands samples, gaps and events to the writer. It also serves
 * `session.*`, `marker.*`, `subject.*` and `storage.*`. Start it after the database and the server. */
#pragma once

#include "daemon/part/part.h"
#include "storage/db.h"

/* Sets `daemon->recorder`, and goes on with the sessions that the last run left open. */
extern const struct part recorder_part;

struct recording_request {
    const char *const *devices;
    size_t device_count;
    const char *subject, *note; /* each may be NULL */
    int64_t duration_us;        /* 0 for no limit */
    const char *who;
    bool is_for_exam; /* see exam_claim_session() */
    /* Optional: an object for subject_put_similar(), which the caller leaves alone until `done`. */
    cJSON *result;
};

/* `problem` is NULL on success. A refusal may come before the request returns. */
typedef void recording_done(void *context, int64_t id, const struct problem *problem);

/* In these two, strings are copied and `done` may be NULL. */
void recorder_start(struct recorder *recorder, const struct recording_request *request, recording_done *done,
                    void *context);
/* Succeeds for a session that has already ended. Leaves the lasers as they are. */
void recorder_stop(struct recorder *recorder, int64_t id, const char *who, recording_done *done,
                   void *context);
/* Deletes what an import that failed has stored. */
void recorder_erase_import(struct recorder *recorder, int64_t id);

/* The open session that a device feeds, or 0. */
int64_t recorder_session_of(const struct device *device);
/* The present time on an open session's axis, or TIME_NONE if it is not open. */
int64_t recorder_session_now(struct recorder *recorder, int64_t id);
struct event;
/* Does nothing for a session that is not open. */
void recorder_note_event(struct recorder *recorder, int64_t id, const struct event *event);
/* Visits each name in an open session that no device has. */
void recorder_visit_missing_devices(struct recorder *recorder,
                                    void (*visit)(void *context, int64_t id, const char *name),
                                    void *context);
/* Sends the `session` notification, with every write that was queued before. */
void recorder_announce(struct recorder *recorder, int64_t id);
/* `changed` is called after a subject's code or particulars have changed. NULL ends that. */
void recorder_watch_subjects(struct recorder *recorder, void (*changed)(void *context), void *context);

struct rpc_call;
/* Notes the call's success within the present transaction. Once that is committed, call rpc_skip_audit(). */
int store_audit_entry(struct db *db, const struct rpc_call *call);

/* In order of gravity. */
enum storage_warning {
    WARNING_DISK_LOW,
    WARNING_WAL_LARGE,
    WARNING_DATABASE_RESCUED,
    WARNING_OLDER_FORMAT_NOT_KEPT,
    WARNING_BACKUP_FAILED,
    WARNING_BACKUP_OVERDUE,
    STORAGE_WARNING_COUNT,
};

extern const char *const storage_warning_names[STORAGE_WARNING_COUNT];

struct storage_status {
    const char
        *fault; /* NULL, "disk_full", "io_error" or "database_lost": nothing is being stored for good */
    const char *warning;                /* NULL, or the name of the gravest */
    char message[PROBLEM_MESSAGE_SIZE]; /* the cause and the remedy of the fault, or else of that warning */
    char warnings[STORAGE_WARNING_COUNT]
                 [PROBLEM_MESSAGE_SIZE]; /* the message of each; empty while it is off */
    int64_t last_backup_us;              /* or TIME_NONE */
    int64_t free_bytes, total_bytes, database_bytes, wal_bytes;
    size_t backlog_bytes;
    uint64_t commits, lost_samples;
    size_t open_sessions;
};

/* The disk's figures are renewed every few seconds while recording. Observers of the hub hear of each
 * change, as an event of the kind "storage_fault", "storage_warning" or "storage_ok". */
const struct storage_status *recorder_storage_status(struct recorder *recorder);
