/* A copy of a whole database, as both a backup and a restore make one. It is written under a temporary name,
 * and gets its own only once it has been checked and has reached the disk. After a failure, db_error() of the
 * source has the message. */
#pragma once

#include <limits.h>

#include "storage/db.h"

/* Room for a path and a suffix such as ".partial". */
enum { SUFFIXED_PATH_SIZE = PATH_MAX + 64 };
enum { FILE_STAMP_SIZE = 32 };

/* Leaves a checked copy at `partial_path`, or nothing. */
int copy_prepare(struct db *source, const char *partial_path);
/* Gives the copy its name, in a way that outlasts a power cut. */
int copy_publish(struct db *source, const char *partial_path, const char *path);

/* The present time for a file's name, such as 20260301T020000.000Z. It is UTC, so that names sort by age. */
void file_stamp_now(char stamp[FILE_STAMP_SIZE]);
/* Fails with errno, and the message "cannot ACTION PATH: CAUSE". */
int file_failure(struct db *db, const char *action, const char *path);
