/* Sessions and their devices. A session is one recording of named devices for one subject.
 *
 * Listings here and in the other headers of storage/ call a visitor for each row. The row and its strings
 * are borrowed for the call; a result other than 0 ends the listing and is returned.
 *
 * To import from another process: session_create() as SESSION_IMPORTING, session_put_device(), then
 * segment_begin(), samples_append() and samples_seal() (storage/samples.h), and last session_end() with
 * SESSION_COMPLETE. Each call is a short transaction of its own, so the recording is never held up, and
 * nobody sees the session before the last. After a failure, call session_erase() (storage/erase.h);
 * what a crash leaves is erased when the daemon next starts. */
#pragma once

#include "storage/db.h"
#include "storage/subjects.h"

enum session_state {
    SESSION_RECORDING,
    SESSION_COMPLETE,
    SESSION_INTERRUPTED,
    SESSION_IMPORTING, /* this and the next are hidden from session_get() and session_list() */
    SESSION_ERASING,
};

struct session {
    int64_t id;
    enum session_state state;
    const char *subject;      /* the clinic's code, or NULL */
    const char *subject_name; /* only read; or NULL */
    const char *note;         /* or NULL */
    const char *source;       /* for an import, the file's name; NULL for a recording */
    int64_t start_us;
    int64_t end_us;      /* TIME_NONE while recording */
    int64_t duration_us; /* planned; 0 for none */
    int64_t alive_us;    /* when the daemon was last known to be recording it */
    bool start_is_guess; /* an import's file did not tell it whole */
};

struct session_device {
    const char *name;
    const char *driver;           /* or NULL */
    const char *settings;         /* JSON, or NULL */
    const char *calibration;      /* JSON, or NULL */
    const char *calibration_made; /* when and by whom, as JSON, or NULL */
    const char *measurement; /* what it was asked to measure, for the daemon's next run, as JSON, or NULL */
};

/* Zero it for every session. */
struct session_filter {
    const char *subject, *device, *state;
    const char *search;     /* a part of the subject's code or name, or of the note */
    int64_t from_us, to_us; /* sessions that overlap this span; 0 leaves a side open */
    /* With an id, the listing goes on after the session that has this id and start. */
    int64_t after_id, after_start_us;
    size_t limit;
};

typedef int session_visitor(void *context, const struct session *session);
typedef int session_device_visitor(void *context, const struct session_device *device);

const char *session_state_name(enum session_state state);

/* Takes all but `id`, `end_us` and `alive_us`, and sets `id`. A new code makes a new subject. */
int session_create(struct db *db, struct session *session);
/* Adds a device or updates it; a NULL field keeps what is stored. */
int session_put_device(struct db *db, int64_t id, const struct session_device *device);
int session_keep_alive(struct db *db, int64_t id, int64_t start_us, int64_t now_us);
/* Closes the open gaps too. The span is widened where needed to hold every sample. */
int session_end(struct db *db, int64_t id, enum session_state state, int64_t end_us);
/* See subject_hand_over() for the old subject, and for `visit_lost`. */
int session_set_subject(struct db *db, int64_t id, const char *subject, subject_visitor *visit_lost,
                        void *context);
int session_set_note(struct db *db, int64_t id, const char *note);

/* `visit` may be NULL, to learn only whether the session exists. */
int session_get(struct db *db, int64_t id, session_visitor *visit, void *context);
/* Newest first. */
int session_list(struct db *db, const struct session_filter *filter, session_visitor *visit, void *context);
int session_list_in_state(struct db *db, enum session_state state, session_visitor *visit, void *context);
/* The earliest start of any session, or TIME_NONE. */
int session_first_start(struct db *db, int64_t *start_us);
int session_list_devices(struct db *db, int64_t id, session_device_visitor *visit, void *context);
/* -ENOENT if the session has no device of this name. */
int session_find_device(struct db *db, int64_t id, const char *name);
