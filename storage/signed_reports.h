/* Signed reports. Each is a whole page, kept byte for byte as it was signed. It belongs to its subject, and
 * holds the examinations and sessions that it shows: none of those may be deleted alone while it exists. */
#pragma once

#include "storage/db.h"

/* What a report is about: an examination, a session, or with `day` the subject's visit. As a filter, a
 * subject alone stands for all of that subject's reports. */
struct report_topic {
    int64_t exam_id, session_id; /* or 0 */
    const char *subject, *day;   /* or NULL */
};

struct signed_report {
    int64_t id;
    struct report_topic topic;
    const char *title;
    int64_t version; /* from 1, among those of its topic */
    int64_t t_us;
    const char *actor;       /* the token's name */
    const char *signer;      /* the name that the signer gave, or NULL */
    const char *fingerprint; /* of the page's content */
    const char *data_hash;   /* of what storage/report_data.h gives; NULL if it was stored without one */
};

typedef int signed_report_visitor(void *context, const struct signed_report *report);
typedef int signed_page_visitor(void *context, const struct signed_report *report, const void *page,
                                size_t size);

/* Sets `id`. -ENOENT where the subject is gone. */
int signed_report_add(struct db *db, struct signed_report *report, const void *page, size_t size);
/* Notes that it shows a session, or with an `exam_id` that examination. -ENOENT where that is gone. */
int signed_report_hold(struct db *db, int64_t id, int64_t session_id, int64_t exam_id);
int signed_report_delete(struct db *db, int64_t id);

/* The latest first. */
int signed_report_list(struct db *db, const struct report_topic *topic, size_t limit,
                       signed_report_visitor *visit, void *context);
/* -EBADMSG where the page is damaged. */
int signed_report_read(struct db *db, int64_t id, signed_page_visitor *visit, void *context);

/* Fails with -EPERM where a signed report holds the session or the examination. The other id is 0. */
int signed_reports_allow_deleting(struct db *db, int64_t session_id, int64_t exam_id);
