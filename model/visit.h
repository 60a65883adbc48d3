/* A visit is all of a subject's examinations that start on one day, in this machine's time zone. It is not
 * stored, so it follows a corrected start or subject. Its examinations are those of an exam_list() with the
 * subject and the day's span. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/problem.h"
#include "storage/db.h"

struct visit_day {
    char date[sizeof "YYYY-MM-DD"];
    int64_t from_us, to_us; /* its midnight and the next; 23 or 25 hours apart where the clocks change */
};

struct visit_day visit_day_at(int64_t t_us);
/* False for anything but a real date as YYYY-MM-DD. */
bool visit_day_parse(const char *date, struct visit_day *day);

/* The subject's visit on the date that a user gave as the parameter `key`. Gives -EINVAL with a problem for a
 * bad date, and -ENOENT with one for a day without an examination. It blocks. */
int visit_find(struct db *db, const char *subject, const char *key, const char *date, struct visit_day *day,
               struct problem *problem);
/* The latest visit before this time, where 0 sets no limit. Gives -ENOENT if there is none. It blocks. */
int visit_find_latest(struct db *db, const char *subject, int64_t before_us, struct visit_day *day);
