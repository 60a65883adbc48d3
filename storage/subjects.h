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
