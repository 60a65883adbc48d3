/* A session that was stopped while nothing could be stored must not go on after a restart. Its stop is noted
 * in the name of an empty file beside the database, which needs neither free space nor the database's lock.
 */
#pragma once

#include "storage/db.h"

struct stop_note {
    int64_t session_id, end_us;
    bool is_disk_full; /* else the fault was another */
};

/* Returns 0 or a negative errno. */
int stop_note_write(const char *database_path, const struct stop_note *note);
void stop_note_remove(const char *database_path, const struct stop_note *note);
void stop_note_list(const char *database_path, void (*visit)(void *context, const struct stop_note *note),
                    void *context);
/* Ends the session if it is still recording, with a gap for the samples that never reached the disk. */
int stop_note_apply(struct db *db, const struct stop_note *note);
