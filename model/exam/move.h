/* Moving the times that stand within examinations' courses and results, when a session's start is corrected.
 */
#pragma once

#include "storage/db.h"

/* For every examination of the session, and every version. Call it in the transaction of session_move(). */
int exams_move_times(struct db *db, int64_t session_id, int64_t by_us);
