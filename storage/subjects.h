/* Subjects: the people recorded. The clinic's own code is a subject's identity. A subject comes with its
 * first session and goes with its last. */
#pragma once

#include "storage/db.h"

struct subject {
    const char *code;
    const char *name, *birth_date, *sex, *note; /* each may be NULL */
    int64_t session_count, last_session_us;     /* filled by listings */
};

typedef int subject_visitor(void *context, const struct subject *subject);

/* A NULL field keeps what is stored, and an empty one clears it. */
int subject_update(struct db *db, const struct subject *subject);
int subject_get(struct db *db, const char *code, subject_visitor *visit, void *context);
/* In order of code, those after `after` whose code or name contains `search`. Either may be NULL. */
int subject_list(struct db *db, const char *search, const char *after, size_t limit, subject_visitor *visit,
                 void *context);

/* For storage/ itself: the id of a code, which is added if new, or 0 for no code; and the reverse. */
int subject_ensure(struct db *db, const char *code, int64_t *id);
int subject_drop_if_unused(struct db *db, int64_t id);
/* Drops a subject that a corrected code has left without a session. Its particulars pass to the heir, which
 * may be 0, unless that has some of its own. Any that are lost are shown to `visit_lost`. */
int subject_hand_over(struct db *db, int64_t id, int64_t heir_id, subject_visitor *visit_lost, void *context);
