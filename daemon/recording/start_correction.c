/* The parameter `start` of `session.update`. */
#include <errno.h>

#include "base/clock.h"
#include "daemon/recording/query.h"
#include "model/exam/move.h"
#include "model/session.h"
#include "storage/session_start.h"
#include "storage/sessions.h"

struct correction {
    struct problem *problem;
    int64_t start_us; /* as asked */
    int64_t by_us;
};

static int plan_correction(void *context, const struct session *session)
{
    struct correction *correction = context;
    if (!session->source) {
        problem_set(correction->problem, "not_imported",
                    "this session was recorded live, so its times are measured and cannot be changed");
        return -EINVAL;
    }

    correction->by_us = correction->start_us - session->start_us;
    double end_s = seconds_from_us(session->end_us + correction->by_us);
    if (correction->start_us < 0 || end_s > SESSION_LATEST_END_S) {
        problem_invalid(correction->problem, "start", "the session would lie before 1970 or after 2286");
        return -EINVAL;
    }
    return 0;
}

int query_correct_start(struct query *query, struct db *db)
{
    struct correction correction = {
        .problem = &query->problem,
        .start_us = query_time(query, "start", TIME_NONE),
    };
    if (correction.start_us == TIME_NONE)
        return 0;

    int status = session_get(db, query->id, plan_correction, &correction);
    if (status == 0)
        status = session_move(db, query->id, correction.by_us);
    if (status == 0)
        status = exams_move_times(db, query->id, correction.by_us);
    if (status < 0)
        return status;
    return query_note_change(query, db, "start_changed");
}
