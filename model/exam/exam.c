#include "model/exam/exam.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"

struct exam exam_copy(const struct exam *exam)
{
    struct exam copy = *exam;
    copy.course = allocated(cJSON_Duplicate(exam->course, true));
    return copy;
}

cJSON *exam_course(const struct exam *exam, const char *member)
{
    return json_member(exam->course, member);
}

void exam_interrupt(struct exam *exam, const char *state, const char *reason, const char *message)
{
    cJSON *interruption = cJSON_CreateObject();
    json_set_text(interruption, "reason", reason);
    json_set_text(interruption, "message", message);
    json_set(exam->course, "interruption", interruption);
    exam->state = state;
}

int exam_from_stored(struct db *db, const struct stored_exam *stored, struct exam *exam)
{
    static const char *const states[] = {"running", "complete", "aborted", NULL};
    int state = choice_index(states, stored->state);
    *exam = (struct exam){
        .id = stored->id,
        .session_id = stored->session_id,
        .kind = exam_kind_find(stored->kind),
        .start_us = stored->start_us,
        .end_us = stored->end_us,
    };
    if (exam->kind && state >= 0)
        exam->course = cJSON_Parse(stored->course);
    if (!exam->course)
        return db_fail(db, -EBADMSG, "examination %lld is damaged, or of a newer version",
                       (long long)stored->id);
    exam->state = states[state];
    snprintf(exam->device, sizeof exam->device, "%s", stored->device);
    snprintf(exam->site, sizeof exam->site, "%s", stored->site ? stored->site : "");
    snprintf(exam->side, sizeof exam->side, "%s", stored->side ? stored->side : "");
    snprintf(exam->actor, sizeof exam->actor, "%s", stored->actor ? stored->actor : "");
    return 0;
}

struct lookup {
    exam_visitor *visit;
    void *context;
    bool found;
};

static int visit_found(void *context, const struct stored_exam *stored)
{
    struct lookup *lookup = context;
    lookup->found = true;
    return lookup->visit(lookup->context, stored);
}

int exam_visit(struct db *db, int64_t id, exam_visitor *visit, void *context)
{
    struct lookup lookup = {.visit = visit, .context = context};
    int status = 0;

    /* A filter without an id would let every examination through. */
    if (id > 0)
        status = exam_list(db, &(struct exam_filter){.id = id}, visit_found, &lookup);
    if (status == 0 && !lookup.found)
        return db_fail(db, -ENOENT, "there is no examination %lld; `perfusionctl exam list` shows them",
                       (long long)id);
    return status;
}

struct loading {
    struct db *db;
    struct exam *exam;
};

static int load_found(void *context, const struct stored_exam *stored)
{
    struct loading *loading = context;
    return exam_from_stored(loading->db, stored, loading->exam);
}

int exam_load(struct db *db, int64_t id, struct exam *exam)
{
    return exam_visit(db, id, load_found, &(struct loading){.db = db, .exam = exam});
}

int exam_store(struct db *db, struct exam *exam)
{
    char *course = allocated(cJSON_PrintUnformatted(exam->course));
    struct stored_exam stored = {
        .id = exam->id,
        .session_id = exam->session_id,
        .kind = exam->kind->name,
        .device = exam->device,
        .state = exam->state,
        .site = *exam->site ? exam->site : NULL,
        .side = *exam->side ? exam->side : NULL,
        .actor = exam->actor,
        .start_us = exam->start_us,
        .end_us = exam->end_us,
        .course = course,
    };
    int status = exam->id ? exam_update(db, &stored) : exam_create(db, &stored);
    exam->id = stored.id;
    cJSON_free(course);
    return status;
}
