/* A copy of a whole database, as both a backup and a restore make one. It is written under a temporary name,
 * and gets its own only once it has been checked and has reached the disk. After a failure, db_error() of the
 * source has the message. */
#pragma once

#include "storage/paths.h"

/* What a copy leaves free at the least, since a recording may share its disk. The figure is a choice. */
enum { COPY_SPARE_BYTES = 32 << 20 };

/* Leaves a checked copy at `partial_path` and `spare_bytes` free on its disk, or leaves nothing. */
int copy_prepare(struct db *source, const char *partial_path, int64_t spare_bytes);
/* The same without the check, for a database that is worth keeping even if it is damaged. The copy keeps the
 * source's mark for a WAL. */
int copy_unchecked(struct db *source, const char *partial_path, int64_t spare_bytes);
/* Gives the copy its name, in a way that outlasts a power cut, or removes it. */
int copy_publish(struct db *source, const char *partial_path, const char *path);
