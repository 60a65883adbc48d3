/* What lies on a session's time axis beside the samples. Each listing is in order of time. */
#pragma once

#include "storage/db.h"

/* A span in which a device's samples are missing. */
struct stored_gap {
    const char *device;
    int64_t from_us;
    int64_t to_us; /* TIME_NONE while it lasts */
    const char *cause;
};

/* A user's note on a moment. */
struct marker {
    int64_t id;
    int64_t t_us;
    const char *text;
};

/* Something that happened, or that somebody did. Unlike a marker, it cannot be edited. */
struct event {
    int64_t t_us;
    const char *kind;   /* a stable word, such as "control" or "clock_step" */
    const char *device; /* or NULL */
    const char *actor;  /* the token's name; NULL for the daemon or a board */
    const char *text;   /* or NULL */
};

typedef int gap_visitor(void *context, const struct stored_gap *gap);
typedef int marker_visitor(void *context, const struct marker *marker);
typedef int event_visitor(void *context, const struct event *event);

int gap_add(struct db *db, int64_t session_id, const struct stored_gap *gap);
/* Ends the open gaps of a device, or with NULL of every device. One that covers no time is removed. */
int gap_close(struct db *db, int64_t session_id, const char *device, int64_t to_us);
int gap_list(struct db *db, int64_t session_id, gap_visitor *visit, void *context);

/* The highest id that a marker of any session ever had, or 0. */
int marker_last_id(struct db *db, int64_t *id);
/* A marker whose id is 0, or taken, is given the next. */
int marker_add(struct db *db, int64_t session_id, struct marker *marker);
/* A time of TIME_NONE or a text of NULL keeps what is stored. */
int marker_update(struct db *db, int64_t session_id, const struct marker *marker);
int marker_delete(struct db *db, int64_t session_id, int64_t marker_id);
int marker_get(struct db *db, int64_t session_id, int64_t marker_id, marker_visitor *visit, void *context);
int marker_list(struct db *db, int64_t session_id, marker_visitor *visit, void *context);

int event_add(struct db *db, int64_t session_id, const struct event *event);
int event_list(struct db *db, int64_t session_id, event_visitor *visit, void *context);
