#include "model/exam/rest.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"

/* NULL where the plan has none before its first cuff. */
static const struct exam_step *first_rest(const struct plan *plan)
{
    for (size_t i = 0; i < plan->count && !plan->steps[i].step.cuff_is_on; i++) {
        if (plan->steps[i].step.is_rest)
            return &plan->steps[i].step;
    }
    return NULL;
}

static double first_taken(const struct course *course, const struct exam_step *step)
{
    for (size_t i = 0; step && i < course->step_count; i++) {
        if (strcmp(course->steps[i].name, step->name) == 0)
            return course->steps[i].from;
    }
    return NAN;
}

/* NaN where there is no such time. */
static double rest_start(const struct exam *exam, bool needs_rest_step)
{
    const struct course *course = &exam->course;
    struct plan plan = {0};
    if (!exam_kind_make_plan(exam->kind, &course->params, &plan, &(struct problem){0}))
        return NAN;

    const struct exam_step *step = first_rest(&plan);
    bool begins_with_preparation = plan.count > 1 && plan.steps[0].step.next_label;
    if (!step && !needs_rest_step && begins_with_preparation)
        step = &plan.steps[1].step;

    double start = first_taken(course, step);
    for (size_t i = 0; i < course->part_count && !isnan(start); i++)
        start = fmin(start, course->parts[i].from);
    return start;
}

int64_t exam_rest_start_us(const struct exam *exam)
{
    double start = rest_start(exam, false);
    return isnan(start) ? exam->start_us : us_from_seconds(start);
}

struct search {
    struct db *db;
    const char *device;
    int64_t from_us, to_us;
    int64_t rest_us;
};

static int consider_exam(void *context, const struct stored_exam *stored)
{
    struct search *search = context;
    struct exam guided;
    if (strcmp(stored->device, search->device) != 0 || exam_from_stored(search->db, stored, &guided) < 0)
        return 0;

    int64_t rest_us = TIME_NONE;
    if (guided.course.step_count > 0)
        rest_us = us_from_seconds(rest_start(&guided, true));
    exam_free(&guided);

    /* They are listed newest first, and the last rest that began counts. */
    if (search->rest_us == TIME_NONE && rest_us > search->from_us && rest_us < search->to_us)
        search->rest_us = rest_us;
    return 0;
}

int exam_find_guided_rest(struct db *db, const struct exam *exam, int64_t from_us, int64_t to_us,
                          int64_t *rest_us)
{
    struct search search = {
        .db = db, .device = exam->device, .from_us = from_us, .to_us = to_us, .rest_us = TIME_NONE};
    struct exam_filter filter = {.session_id = exam->session_id, .kind = exam->kind->name};
    int status = exam_list(db, &filter, consider_exam, &search);
    *rest_us = search.rest_us;
    return status;
}
