/* The integrity check: SQLite's own, the references between tables, and every sample's checksum. It may
 * run while recording. */
#pragma once

#include "storage/db.h"

enum { CHECK_MAX_PROBLEMS = 20, CHECK_PROBLEM_SIZE = 256 };

struct check_report {
    int64_t sessions, samples;
    size_t problem_count; /* 0 for a sound database; further ones are not listed */
    char problems[CHECK_MAX_PROBLEMS][CHECK_PROBLEM_SIZE];
};

/* Damage goes into the report; an error means that the check itself could not be finished. */
int check_database(struct db *db, struct check_report *report);
/* The same for a file, which is left untouched, and may be of an older format. `db` is only borrowed, for
 * the words of an error. */
int check_file(struct db *db, const char *path, struct check_report *report);
/* The same, with a flag for db_cancel_by(). */
int check_file_cancellable(struct db *db, const char *path, struct check_report *report,
                           const atomic_bool *cancelled);
