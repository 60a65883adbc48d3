/* Whether backups are being made: when the last one was, whether the latest attempt failed, and when the next
 * is overdue. */
#pragma once

#include <uv.h>

#include "base/problem.h"

struct recorder;

/* Each time is TIME_NONE where there is none. */
struct backup_failure {
    int64_t t_us;
    char cause[PROBLEM_MESSAGE_SIZE / 2];
};

struct backups {
    int64_t newest_us;        /* in the backup folder */
    int64_t first_session_us; /* the earliest start of any */
    int64_t watched_us;       /* since when a daemon has looked after this database's backups */
    /* The daemon's own, and that of a backup unit which may never have reached it. */
    struct backup_failure own_failure, unit_failure;

    uv_timer_t timer;
    bool is_looking, must_look_again;
};

void backups_start(struct recorder *recorder);
void backups_stop(struct recorder *recorder);
/* Looks at the folder and for the unit's failure, off the loop, and then renews the storage's status. */
void backups_look(struct recorder *recorder);
/* A `cause` of NULL is a success. */
void backups_note_attempt(struct recorder *recorder, const char *cause);

/* The latest failure since the last backup, or NULL. */
const struct backup_failure *backups_failure(const struct backups *backups);
/* From when on a backup is overdue, or TIME_NONE for never. */
int64_t backups_overdue_us(const struct recorder *recorder);
/* Where the backup unit leaves the cause of a failure. */
void backups_unit_failure_path(const struct recorder *recorder, char *path, size_t size);
