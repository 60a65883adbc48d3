/* Backups, made while recording goes on, and their restoring. A backup is a whole database in one private
 * file. It gets its name only once it has been checked and has reached the disk. */
#pragma once

#include <limits.h>

#include "storage/carry_over.h"
#include "storage/db.h"

struct backup {
    char path[PATH_MAX];
    int64_t bytes;
    size_t removed; /* older backups */
};

/* Never replaces a file. */
int backup_to_file(struct db *db, const char *path, struct backup *backup);
/* The same for a database that is not open, and may be of an older format. `db` is only borrowed, for the
 * words of an error. */
int backup_file(struct db *db, const char *database_path, const char *path, struct backup *backup);
/* Names the file by the time. With a `keep` other than 0, then removes all but that many of the newest. */
int backup_into_folder(struct db *db, const char *folder, size_t keep, struct backup *backup);
/* When the newest backup in the folder was written, or TIME_NONE. */
int64_t backup_newest_us(const char *folder);

struct restoration {
    char previous[PATH_MAX]; /* where the replaced database was moved; empty if there was none */
    struct carried_over carried;
    struct problem problem;
};

/* Puts a copy of the backup in the database's place. Refused while a daemon has it (-EBUSY). */
int backup_restore(const char *backup_path, const char *database_path, struct restoration *restoration);
