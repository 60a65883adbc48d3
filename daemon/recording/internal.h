/* What the files of daemon/recording/ share. */
#pragma once

#include "base/refcount.h"
#include "daemon/devices/device.h"
#include "daemon/recording/backups.h"
#include "daemon/recording/recorder.h"
#include "daemon/support/database.h"
#include "model/session.h"
#include "storage/timeline.h"
#include "storage/track.h"

/* The kind of saved setting that says how far the open sessions' time is behind a stepped wall clock. */
#define SAVED_CLOCK "clock"

/* Why a feed has an open gap. Only the recorder knows of the last two. */
enum gap_owner {
    NO_GAP,
    DEVICE_GAP,   /* the device sends nothing */
    STORAGE_GAP,  /* the writer takes nothing */
    DOWNTIME_GAP, /* the daemon was not running */
};

/* One device of an open session. */
struct feed {
    struct open_session *session;
    char name[DEVICE_NAME_SIZE];
    struct device *device; /* NULL while no device has that name */
    struct track *tracks[DEVICE_MAX_STREAMS];
    char *settings, *calibration, *calibration_made; /* as last stored */
    char *measurement;                               /* likewise; see device_save_measurement() */
    bool has_samples;
    bool was_sending;   /* when the last run of the daemon ended */
    int64_t covered_us; /* up to here the session has samples or a gap */
    enum gap_owner gap_owner;
    struct gap pause; /* if it has a cause: becomes a gap once a sample follows */
    STAILQ_ENTRY(feed) entry;
};

/* A session that is being recorded. */
struct open_session {
    struct recorder *recorder;
    int64_t id; /* 0 while it is being created, which reserves its devices */
    int64_t start_us;
    int64_t deadline_us; /* INT64_MAX for none */
    bool ending;
    bool needs_notification; /* its gaps have changed */
    STAILQ_HEAD(, feed) feeds;
    TAILQ_ENTRY(open_session) entry;
};

struct recorder {
    struct daemon *daemon;
    struct observer observer;
    TAILQ_HEAD(, open_session) open_sessions;
    uv_timer_t timer; /* runs only while a session is open, or a deletion waits for the disk */
    int64_t heartbeat_us;
    STAILQ_HEAD(, announcement) announcements;
    void (*subject_changed)(void *context); /* or NULL */
    void *subject_context;
    struct storage_status status;
    struct backups backups;
    unsigned backed_up_rescues; /* the count of rescues at the time of the last backup */
    bool has_backed_up;         /* in this run */
    bool must_resume_erasing;
    int64_t reserved_marker_id; /* the last that was given to a marker in the backlog */
    bool maintaining;           /* a backup or a check is running */
    atomic_bool stopping;       /* also read by a backup or a check, which then gives up */
    struct refcount references; /* the timer's, and one for each job whose completion uses the recorder */
};

/* recorder.c */
void recorder_hold(struct recorder *recorder);
void recorder_release(struct recorder *recorder);
/* Makes the timer fire within this time. */
void recorder_wake(struct recorder *recorder, int64_t within_us);
struct feed *recorder_find_feed(struct recorder *recorder, const char *name);

/* notification.c: describe_session(), for the daemon's own drivers. */
int recorder_describe_session(struct db *db, int64_t id, enum detail detail, cJSON *json);
/* Sends the `subject` notification. `code` is NULL for one that was deleted, and `former_code` for one that
 * has kept its code. */
void recorder_announce_subject(struct recorder *recorder, const char *code, const char *former_code);

/* open_session.c */
struct open_session *open_session_new(struct recorder *recorder);
struct open_session *recorder_find_session(struct recorder *recorder, int64_t id);
/* Gives it its id and times, and starts to take samples. */
void open_session_begin(struct open_session *session, int64_t id, int64_t start_us, int64_t duration_us);
int64_t open_session_now(const struct open_session *session);
/* A `who` of NULL is the end of its duration. Frees it, and returns the end as it will be stored, which lies
 * after the last sample even where that has the time `end_us`. */
int64_t open_session_end(struct open_session *session, int64_t end_us, const char *who);
void open_session_free(struct open_session *session);

/* feed.c */
struct feed *feed_new(struct open_session *session, const char *name);
/* Whether the last run of the daemon expected samples of it. */
bool feed_was_due(const struct feed *feed);
void feed_attach(struct feed *feed, struct device *device);
void feed_detach(struct feed *feed);
/* Detaches it because its session ends. */
void feed_end(struct feed *feed, int64_t end_us);
void feed_free(struct feed *feed);
void feed_take_samples(struct feed *feed, const struct sample_batch *batch);
void feed_end_segment(struct feed *feed);
void feed_note_settings(struct feed *feed);
/* The session with this id, if it is open, has been given another subject. */
void feeds_note_new_subject(struct recorder *recorder, int64_t id);

/* gaps.c */
void feed_open_gap(struct feed *feed, enum gap_owner owner, int64_t from_us, const char *cause);
void feed_take_gap(struct feed *feed, const struct gap *gap);
/* Samples from `first_us` to `last_us` were stored. */
void feed_cover(struct feed *feed, int64_t first_us, int64_t last_us);
/* At the session's end: opens a gap if the device has fallen silent too lately to have noticed. */
void feed_note_last_silence(struct feed *feed, int64_t end_us);

/* session_writes.c: writes that nobody waits for. */
void store_gap(struct open_session *session, const struct stored_gap *gap);
void store_gap_end(struct open_session *session, const char *device, int64_t to_us);
void store_event(struct open_session *session, const struct event *event);
void store_device(const struct feed *feed);
/* Notes that the daemon is still recording it, which tells the next run how long it was away. */
void store_heartbeat(struct open_session *session);
void store_end(struct open_session *session, int64_t end_us);

/* resume.c */
bool recorder_resume(struct recorder *recorder, struct problem *problem);

/* stopping.c, at start-up: the sessions that were stopped while nothing could be stored. */
bool recorder_was_stopped(struct recorder *recorder, int64_t id);
void recorder_store_noted_stops(struct recorder *recorder);

/* erase.c: finishes the deletions that a crash or the disk cut short. */
void recorder_resume_erasing(struct recorder *recorder);

/* health.c */
void health_watch(struct recorder *recorder);
/* Looks at the disk, off the loop. `done` may be NULL. */
void health_measure(struct recorder *recorder, void (*done)(void *context, struct recorder *recorder),
                    void *context);
/* Finds the fault and the warnings anew, and tells everyone of a change. */
void health_update(struct recorder *recorder);
cJSON *health_describe(struct recorder *recorder);

/* query.c: whether a write that failed so may succeed later, unchanged. */
bool is_passing_fault(int status);
/* Puts a failed job into words, taking -ENOENT for an unknown session. */
void problem_from_job(struct problem *problem, const struct database_job *job, int status,
                      int64_t session_id);

/* The files *_methods.c */
void session_methods_register(struct recorder *recorder);
void sample_methods_register(struct recorder *recorder);
void marker_methods_register(struct recorder *recorder);
void region_methods_register(struct recorder *recorder);
void subject_methods_register(struct recorder *recorder);
/* Sets `subject_not_found`. */
void problem_no_subject(struct problem *problem, const char *code);
void storage_methods_register(struct recorder *recorder);
