#include "daemon/exams/steps.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "daemon/exams/board_settings.h"
#include "daemon/exams/cuff.h"
#include "daemon/exams/progress.h"
#include "daemon/exams/records.h"

/* Every step stores and sends the whole course, so repeating has a limit: the longest plan four times. */
enum { MAX_STEPS_TAKEN = 4 * EXAM_MAX_STEPS };

/* How long a step without a limit may last. It is a choice: longer than any preparation, and short enough
 * that a forgotten examination frees its device. */
static const int64_t ABANDONED_AFTER_US = 30 * S_PER_MINUTE * US_PER_S;
/* How long the inputs may send nothing. It is chosen as several periods of the slowest, one a second. */
static const int64_t LONGEST_SILENCE_US = 5 * US_PER_S;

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

static bool waits_for_user(const struct run *run, size_t index)
{
    return run->plan.steps[index].step.next_label != NULL;
}

/* While a board measures, its newest sample is the present, since its clock may run fast or slow. */
static int64_t board_now(struct device *device)
{
    const struct timeline *timeline = &device->timeline;
    bool is_measuring = device->link == LINK_CONNECTED && timeline->measuring && !device->standstill;
    if (is_measuring && timeline->last_us != 0)
        return timeline->last_us;
    return device_now(device);
}

static void advance_clock(struct run *run, int64_t now_us)
{
    if (now_us > run->now_us)
        run->now_us = now_us;
}

static void advance_clock_to_board(struct run *run)
{
    if (run->devices[0])
        advance_clock(run, board_now(run->devices[0]));
}

static void select_step(struct run *run, size_t index)
{
    assert(index < run->plan.count);
    run->step_index = index;
    run->step_limit_s = exam_number_value(&run->plan.steps[index].step.duration_s, &run->exam.course.params);
}

void run_return_to_step(struct run *run, size_t index, int64_t began_us)
{
    select_step(run, index);
    advance_clock(run, began_us);
    run->stage = RUN_STEPPING;
    run->step_began_us = began_us;
    run->condition_since_us = TIME_NONE;
}

static void on_step_stored(void *run)
{
    run_notify_if_changed(run);
    run_release(run);
}

static cJSON *describe_for_caller(struct run *run)
{
    cJSON *described = run_describe(run);
    if (run->similar_subjects)
        json_set(described, "similar_subjects", run->similar_subjects);
    run->similar_subjects = NULL;
    return described;
}

/* After a crash, the stored course says how far the examination came. So the call that began a step is
 * answered, and a user is told to inflate a cuff, only once that is on the disk. */
static void store_and_announce_step(struct run *run)
{
    record_course(run->exams, &run->exam);
    if (run_present_step(run)->step.cuff_is_on) {
        refcount_take(&run->references);
        commit_records(run->exams, on_step_stored, run);
    } else {
        run_notify_if_changed(run);
    }

    if (run->waiting_call)
        reply_when_committed(run->exams, run->waiting_call, describe_for_caller(run));
    run->waiting_call = NULL;
}

static void begin_step(struct run *run)
{
    const struct planned_step *present = run_present_step(run);

    advance_clock_to_board(run);
    run->stage = RUN_STEPPING;
    run->step_began_us = run->now_us;
    run->condition_since_us = TIME_NONE;
    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++) {
        run->readings[i].highest = NAN;
        run->readings[i].least_swing = NAN;
    }
    course_begin_step(&run->exam.course, present->step.name, present->step.title, present->part,
                      seconds_from_us(run->now_us));

    cuff_watch(run);
    run_notify_observers(run, RUN_STEP_BEGAN);
    store_and_announce_step(run);
}

static void handle_refused_controls(struct run *run, const struct problem *problem)
{
    const char *warning = run_present_step(run)->step.refusal_warning;
    if (warning) {
        run->warning = warning;
        begin_step(run);
        return;
    }

    /* A user who pressed the button can put the cause right and press again: the laser may just be cold. */
    if (run->waiting_call && waits_for_user(run, run->previous_index)) {
        rpc_fail(run->waiting_call, problem->reason, "%s", problem->message);
        run->waiting_call = NULL;
        select_step(run, run->previous_index);
        begin_step(run);
        return;
    }

    struct fault cause = {.reason = problem->reason, .message = problem->message};
    run_interrupt(run, EXAM_COMPLETE, &cause, NULL);
}

static void on_controls_answered(void *context, struct device *device, const struct problem *problem)
{
    struct run *run = context;

    /* The examination may have ended while the board took its time. */
    if (run->stage == RUN_SETTING) {
        if (!problem)
            begin_step(run);
        else if (device->link != LINK_CONNECTED)
            run_interrupt(run, EXAM_COMPLETE, &fault_board_lost, NULL);
        else
            handle_refused_controls(run, problem);
    }
    run_release(run);
}

void run_enter_step(struct run *run, size_t index, struct rpc_call *call)
{
    run->previous_index = run->step_index;
    run->waiting_call = call;
    select_step(run, index);

    if (!run_present_step(run)->step.controls) {
        begin_step(run);
        return;
    }
    run->stage = RUN_SETTING;
    refcount_take(&run->references);
    cuff_watch(run);
    run_notify_if_changed(run);
    send_step_controls(run, on_controls_answered);
}

static void finish_part(struct run *run)
{
    struct course *course = &run->exam.course;
    size_t first = plan_start_of_part(&run->plan, run->step_index);

    /* The time in which the cuff and the sensor are moved does not belong to the part. */
    if (waits_for_user(run, first))
        first++;

    /* The part's steps were the last to be taken, one after the other. */
    size_t taken_count = run->step_index + 1 - first;
    double from = NAN;
    if (taken_count > 0 && taken_count <= course->step_count)
        from = course->steps[course->step_count - taken_count].from;

    course_finish_part(course, run_present_step(run)->part, from, seconds_from_us(run->now_us));
}

void run_leave_step(struct run *run, bool is_finished)
{
    const struct planned_step *present = run_present_step(run);

    advance_clock_to_board(run);
    if (run->stage != RUN_STEPPING)
        return; /* the step has not begun */
    course_end_step(&run->exam.course, seconds_from_us(run->now_us));

    if (present->step.is_rest) {
        for (size_t i = 0; i < EXAM_MAX_INPUTS; i++) {
            run->readings[i].rest_level = run->readings[i].mean;
            run->readings[i].rest_swing = run->readings[i].swing;
        }
    }

    bool ends_part = *present->part && plan_is_end_of_part(&run->plan, run->step_index);
    if (is_finished && ends_part)
        finish_part(run);
}

/* A task is measured against the seconds before it, and the plan has a rest after each. */
static bool parts_need_rest(const struct run *run)
{
    return run->exam.kind->lead_s > 0;
}

/* The start of the present limb or task. At a limb's start, or between two parts, it is the start of the one
 * before. */
static size_t step_to_repeat_from(const struct run *run)
{
    size_t start = plan_start_of_part(&run->plan, run->step_index);
    bool has_begun = start != run->step_index || parts_need_rest(run);
    bool is_within_part = *run_present_step(run)->part && has_begun;
    if (is_within_part || start == 0)
        return start;
    return plan_start_of_part(&run->plan, start - 1);
}

bool run_check_laser_is_on(const struct run *run, size_t step_index, struct problem *problem)
{
    bool is_timed = step_index < run->plan.count && !waits_for_user(run, step_index);
    const struct device *device = run->devices[0];
    if (!run->exam.course.protocol || !is_timed || !device || !device_is_dark(device))
        return true;
    return problem_set(problem, "laser_off",
                       "the laser of %s is off, and a protocol never lights it; start it first",
                       device->name);
}

void run_next_step(struct run *run, struct rpc_call *call)
{
    size_t next = run->repeats_after_step ? step_to_repeat_from(run) : run->step_index + 1;
    run->repeats_after_step = false;
    if (next == run->plan.count) {
        run_close(run, call);
        return;
    }
    run_leave_step(run, true);
    run_enter_step(run, next, call);
}

bool run_can_repeat(const struct run *run)
{
    if (run->stage != RUN_STEPPING || run->exam.course.step_count > MAX_STEPS_TAKEN)
        return false;
    return *run->plan.steps[step_to_repeat_from(run)].part != '\0';
}

/* Repeated at once, a task would take its baseline from the attempt that it replaces. */
static void repeat_after_rest(struct run *run, struct rpc_call *call)
{
    run->repeats_after_step = true;

    bool is_resting = *run_present_step(run)->part == '\0';
    if (is_resting) {
        run_notify_if_changed(run);
        rpc_reply(call, run_describe(run));
        return;
    }
    run_leave_step(run, false);
    run_enter_step(run, run->step_index + 1, call);
}

void run_repeat_part(struct run *run, struct rpc_call *call)
{
    if (!run_can_repeat(run)) {
        rpc_fail(call, "nothing_to_repeat",
                 "there is no limb or task to repeat here; abort, and start the examination anew");
        return;
    }
    if (parts_need_rest(run)) {
        repeat_after_rest(run, call);
        return;
    }
    run_leave_step(run, false);
    run_notify_observers(run, RUN_REPEATING);
    run_enter_step(run, step_to_repeat_from(run), call);
}

static void update_condition(struct run *run)
{
    const struct exam_step *step = &run_present_step(run)->step;
    bool is_met = step->until && step->until(run->readings, &run->exam.course.params);

    if (!is_met)
        run->condition_since_us = TIME_NONE;
    else if (run->condition_since_us == TIME_NONE)
        run->condition_since_us = run->now_us;
}

static bool condition_has_held(const struct run *run)
{
    if (run->condition_since_us == TIME_NONE)
        return false;
    return seconds_from_us(run->now_us - run->condition_since_us) >= run_present_step(run)->step.hold_s;
}

/* Moves the examination on to this time, and ends the step if it is over. */
static void advance_to(struct run *run, int64_t now_us)
{
    advance_clock(run, now_us);
    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++)
        recent_samples_read(&run->recent[i], run->now_us, &run->readings[i]);
    if (run->stage != RUN_STEPPING)
        return;

    cuff_watch(run);
    update_condition(run);
    int64_t elapsed_us = run->now_us - run->step_began_us;
    bool has_limit = !isnan(run->step_limit_s);
    bool time_is_over = has_limit && seconds_from_us(elapsed_us) >= run->step_limit_s;

    if (time_is_over || condition_has_held(run))
        run_next_step(run, NULL);
    else if (!has_limit && elapsed_us > ABANDONED_AFTER_US)
        run_interrupt(run, EXAM_ABORTED, &abandoned, NULL);
}

void run_take_samples(struct run *run, const struct device *device, const struct sample_batch *batch)
{
    bool is_of_input = false;

    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++) {
        const struct source *source = &run->sources[i];
        bool is_its_stream =
            strcmp(source->device, device->name) == 0 && strcmp(source->stream, batch->desc->name) == 0;
        if (!source_is_found(source) || !is_its_stream)
            continue;
        is_of_input = true;

        int channel = stream_find_channel(batch->desc, source->channel.name);
        if (channel >= 0)
            recent_samples_add(&run->recent[i], batch, channel, source->sign);
    }

    /* A protocol may be for a channel that pauses, as flow does in a laser board's alternating mode. */
    bool moves_time = (is_of_input || run->exam.course.protocol) && device == run->devices[0];
    if (moves_time && batch->count > 0 && run->stage != RUN_CLOSING)
        advance_to(run, batch->t_us[batch->count - 1]);
}

/* Without samples nothing moves the time on. Where silence is allowed, the board's clock does it. */
static void check_silence(struct run *run)
{
    int64_t now_us = run->devices[0] ? board_now(run->devices[0]) : hub_now(&run->exams->daemon->hub);
    if (now_us - run->now_us <= LONGEST_SILENCE_US)
        return;

    bool expects_samples = run->stage == RUN_STEPPING && !waits_for_user(run, run->step_index);
    if (expects_samples && !run_outlasts_gaps(run))
        run_interrupt(run, EXAM_COMPLETE, &measurement_stopped, NULL);
    else
        advance_to(run, now_us);
}

void run_check_device(struct run *run)
{
    if (!run_is_in_steps(run))
        return;

    bool is_connected = run->devices[0] && run->devices[0]->link == LINK_CONNECTED;
    bool is_recording = run_has_open_session(run);
    bool outlasts_gaps = run_outlasts_gaps(run);

    if (outlasts_gaps && !is_recording)
        run_close(run, NULL);
    else if (!outlasts_gaps && !is_connected)
        run_interrupt(run, EXAM_COMPLETE, &fault_board_lost, NULL);
    else if (!is_recording)
        run_interrupt(run, EXAM_ABORTED, &session_stopped, NULL);
    else
        check_silence(run);
}
