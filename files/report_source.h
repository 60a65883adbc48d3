/* What a report is made from: its examinations and sessions as the API shows them, and their samples. */
#pragma once

#include "files/task.h"
#include "formats/report/report.h"
#include "storage/signed_reports.h"

/* One examination, or one whole session. */
struct report_part {
    struct report_source *source;
    int64_t session_id;
    int64_t shift_us; /* the session's, when it was gathered */
    cJSON *session, *exam, *exams;
};

struct report_source {
    struct task *task;
    struct report_topic topic;
    cJSON *clinic, *subject;
    char *comment;             /* of a visit, or NULL */
    struct report_part *parts; /* oldest first */
    size_t part_count;
    char *data; /* the stored values of all of these, from storage/report_data.h */
    int status; /* the first failure in reading samples */
};

/* Call report_source_free() whatever the result. The struct must not move until then. */
int report_source_gather(struct report_source *source, struct task *task, const struct report_topic *topic);
void report_source_free(struct report_source *source);

/* The report's content, which the caller frees. It fails if a session was moved or deleted meanwhile. */
int report_source_write(struct report_source *source, char **content);
