/* How an examination moves from step to step. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/exams/board_settings.h"

enum { MOST_STEPS_TAKEN = 4 * EXAM_MAX_STEPS };
static const int64_t ABANDONED_US = 30LL * 60 * US_PER_S, SILENT_US = 5 * US_PER_S;

static const struct fault abandoned = {
    .reason = "abandoned",
    .message = "Nobody went on with the examination for 30 minutes.",
};
static const struct fault session_stopped = {
    .reason = "session_stopped",
    .message = "The recording was stopped before the examination's end.",
};
static const struct fault measurement_stopped = {
    .reason = "measurement_stopped",
    .message = "The device stopped measuring before the examination's end. Start it again, then repeat.",
};

static const struct exam_step *present(const struct run *run)
{
    return run->plan.steps[run->at].step;
}

/* While a board measures, its newest sample is the present: its clock may run fast or slow. */
static int64_t board_now(struct device *device)
{
    bool measuring = device->link == LINK_CONNECTED && device->timeline.measuring && device->timeline.last_us;
    return measuring ? device->timeline.last_us : device_now(device);
}

static void catch_up(struct run *run)
{
    if (run->device && board_now(run->device) > run->now_us)
        run->now_us = board_now(run->device);
}

struct saving {
    struct database_job job;
    struct exam exam;
};

static int write_course(struct database_job *job, struct db *db)
{
    return exam_store(db, &((struct saving *)job)->exam);
}

static void course_written(struct database_job *job, int status)
{
    cJSON_Delete(((struct saving *)job)->exam.course);
    database_job_free(job, status);
}

static void save_course(struct run *run)
{
    struct saving *saving = NEW(struct saving);
    saving->exam = exam_copy(&run->exam);
    database_record(run->exams->daemon->database, &saving->job, write_course, course_written);
}

static cJSON *last_of(const cJSON *array)
{
    return cJSON_GetArrayItem(array, cJSON_GetArraySize(array) - 1);
}

static size_t first_step_of_part(const struct run *run, size_t step)
{
    while (step > 0 && strcmp(run->plan.steps[step - 1].part, run->plan.steps[step].part) == 0)
        step--;
    return step;
}

/* A part that is repeated replaces its earlier try. */
static void finish_part(struct run *run)
{
    const char *name = run->plan.steps[run->at].part;
    cJSON *parts = exam_course(&run->exam, "parts"), *steps = exam_course(&run->exam, "steps");
    int earlier_steps = (int)(run->at - first_step_of_part(run, run->at));
    cJSON *part = parts->child;
    while (part && !json_text_is(part, "name", name))
        part = part->next;
    part = part ? part : json_append_object(parts);
    json_set_text(part, "name", name);
    /* The time in which the cuff and the sensor are moved is no part of it. */
    earlier_steps -= run->plan.steps[run->at - earlier_steps].step->next_label != NULL;
    json_set_seconds(
        part, "from",
        json_number(cJSON_GetArrayItem(steps, cJSON_GetArraySize(steps) - 1 - earlier_steps), "from"));
    json_set_seconds(part, "to", seconds_from_us(run->now_us));
}

void run_leave_step(struct run *run, bool finished)
{
    const char *part = run->plan.steps[run->at].part;
    catch_up(run);
    if (run->stage != RUN_STEPPING)
        return;
    json_set_seconds(last_of(exam_course(&run->exam, "steps")), "to", seconds_from_us(run->now_us));
    for (size_t i = 0; present(run)->is_rest && i < EXAM_MAX_INPUTS; i++) {
        run->readings[i].rest_level = run->readings[i].mean;
        run->readings[i].rest_swing = run->readings[i].swing;
    }
    if (finished && *part &&
        (run->at + 1 == run->plan.count || strcmp(run->plan.steps[run->at + 1].part, part) != 0))
        finish_part(run);
}

static void go_to(struct run *run, size_t step)
{
    char label[OUTCOME_PART_SIZE];
    run->at = step;
    exam_part_label(run->plan.steps[step].part, label);
    json_set(run->words, "part", cJSON_CreateString(label));
    run->step_s = run_number(run, present(run)->seconds);
    const struct exam_gauge *gauge = present(run)->gauge;
    if (gauge)
        json_set_value(run->words, "target",
                       (run_number(run, gauge->low) + run_number(run, gauge->high)) / 2);
}

static void begin_step(struct run *run)
{
    cJSON *taken = json_append_object(exam_course(&run->exam, "steps"));
    catch_up(run);
    run->stage = RUN_STEPPING;
    run->step_from_us = run->now_us;
    run->held_since_us = TIME_NONE;
    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++)
        run->readings[i].highest = NAN;
    json_set_text(taken, "name", present(run)->name);
    json_set_text(taken, "title", present(run)->title);
    json_set_text(taken, "part", run->plan.steps[run->at].part);
    json_set_seconds(taken, "from", seconds_from_us(run->now_us));
    json_set_seconds(taken, "to", NAN);
    board_move_body(run, present(run)->body);
    save_course(run);
    run_notify(run);
    if (run->call)
        rpc_reply(run->call, run_describe(run));
    run->call = NULL;
}

/* A user who asked can put it right and ask again: the laser may just be cold. */
static void take_refusal(struct run *run, const struct problem *problem)
{
    if (present(run)->control_hint) {
        run->warning = present(run)->control_hint;
        begin_step(run);
    } else if (run->call && run->plan.steps[run->came_from].step->next_label) {
        rpc_fail(run->call, problem->reason, "%s", problem->message);
        run->call = NULL;
        go_to(run, run->came_from);
        begin_step(run);
    } else {
        run_interrupt(run, "complete",
                      &(struct fault){
                          .reason = problem->reason,
                          .message = problem->message,
                      },
                      NULL);
    }
}

static void control_answered(void *context, struct device *device, const struct problem *problem)
{
    struct run *run = context;
    if (run->stage == RUN_SETTING && problem && device->link != LINK_CONNECTED)
        run_interrupt(run, "complete", &fault_board_lost, NULL);
    else if (run->stage == RUN_SETTING && problem)
        take_refusal(run, problem);
    else if (run->stage == RUN_SETTING)
        begin_step(run);
    run_release(run);
}

void run_enter(struct run *run, size_t step, struct rpc_call *call)
{
    run->came_from = run->at;
    run->call = call;
    go_to(run, step);
    if (!present(run)->control) {
        begin_step(run);
        return;
    }
    run->stage = RUN_SETTING;
    refcount_take(&run->references);
    run_notify(run);
    board_set(run, present(run)->control, control_answered);
}

void run_next(struct run *run, struct rpc_call *call)
{
    if (run->at + 1 == run->plan.count) {
        run_close(run, call);
        return;
    }
    run_leave_step(run, true);
    run_enter(run, run->at + 1, call);
}

/* Back to the start of this limb or task; from there, to the start of the one before. */
static size_t step_to_repeat(const struct run *run)
{
    size_t step = first_step_of_part(run, run->at);
    if (step > 0 && (step == run->at || !*run->plan.steps[step].part))
        step--;
    return first_step_of_part(run, step);
}

bool run_can_repeat(const struct run *run)
{
    return run->stage == RUN_STEPPING && *run->plan.steps[step_to_repeat(run)].part &&
           cJSON_GetArraySize(exam_course(&run->exam, "steps")) <= MOST_STEPS_TAKEN;
}

void run_again(struct run *run, struct rpc_call *call)
{
    if (!run_can_repeat(run)) {
        rpc_fail(call, "nothing_to_repeat",
                 "there is no limb or task to repeat here; abort, and start the examination anew");
        return;
    }
    run_leave_step(run, false);
    board_move_body(run, run->exam.kind->demo_rest);
    run_enter(run, step_to_repeat(run), call);
}

static bool step_is_over(struct run *run)
{
    const struct exam_step *step = present(run);
    bool met = step->until && step->until(run->readings, exam_course(&run->exam, "params"));
    if (!met || run->held_since_us == TIME_NONE)
        run->held_since_us = met ? run->now_us : TIME_NONE;
    return (met && seconds_from_us(run->now_us - run->held_since_us) >= step->hold_s) ||
           seconds_from_us(run->now_us - run->step_from_us) >= run->step_s;
}

static void reach_time(struct run *run, int64_t now_us)
{
    run->now_us = now_us > run->now_us ? now_us : run->now_us;
    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++)
        live_read(&run->live[i], run->now_us, &run->readings[i]);
    if (run->stage != RUN_STEPPING)
        return;
    if (step_is_over(run))
        run_next(run, NULL);
    else if (isnan(run->step_s) && run->now_us - run->step_from_us > ABANDONED_US)
        run_interrupt(run, "aborted", &abandoned, NULL);
}

void run_take_samples(struct run *run, const struct sample_batch *batch)
{
    bool wanted = false;
    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++) {
        const struct source *source = &run->sources[i];
        if (source->rank == SOURCE_NONE || strcmp(source->stream, batch->desc->name) != 0)
            continue;
        int channel = stream_find_channel(batch->desc, source->channel.name);
        if (channel >= 0)
            live_add(&run->live[i], batch, channel, source->sign);
        wanted = true;
    }
    if (wanted && batch->count > 0 && run->stage != RUN_CLOSING)
        reach_time(run, batch->t_us[batch->count - 1]);
}

void run_watch(struct run *run)
{
    if (run->stage != RUN_STEPPING && run->stage != RUN_SETTING)
        return;
    struct device *device = run->device;
    bool enduring = run->exam.kind->outlasts_gaps && run->at > 0;
    bool expected = run->stage == RUN_STEPPING && !present(run)->next_label;
    bool lost = !device || device->link != LINK_CONNECTED;
    if (enduring && (!device || !device->recording))
        run_close(run, NULL);
    else if (lost && !enduring)
        run_interrupt(run, "complete", &fault_board_lost, NULL);
    else if (!device->recording)
        run_interrupt(run, "aborted", &session_stopped, NULL);
    else if (board_now(device) - run->now_us <= SILENT_US)
        return;
    else if (expected && !enduring)
        run_interrupt(run, "complete", &measurement_stopped, NULL);
    else
        reach_time(run, board_now(device));
}
