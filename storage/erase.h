/* Deleting a session for good, in steps that are each too short to hold up a recording. A table whose
 * rows belong to a session declares `REFERENCES session ON DELETE CASCADE`, and needs nothing here. */
#pragma once

#include "storage/db.h"

/* A small step writes under 1 MB, and is for a disk that is full. A large one may write several. */
enum erase_step { ERASE_SMALL_STEP, ERASE_LARGE_STEP };

/* Hides the session. From here on, a crash only delays the rest. */
int session_erase_begin(struct db *db, int64_t id);
/* Overwrites some more of what is hidden, and gives its space back. Sets `done` when nothing is left. */
int session_erase_step(struct db *db, enum erase_step step, bool *done);
/* Both of the above to the end, for a process that may block. */
int session_erase(struct db *db, int64_t id);
/* Hides the imports that a crash left unfinished. Only for when no import is running. */
int session_erase_abandoned(struct db *db);
