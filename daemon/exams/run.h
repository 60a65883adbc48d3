/* An examination that is under way. Its steps follow the samples' time, not the wall clock. It keeps no
 * samples: when it ends, its results are computed from the session, just as for a stored one. */
#pragma once

#include "api/rpc/rpc.h"
#include "base/refcount.h"
#include "daemon/exams/readings.h"
#include "daemon/part/part.h"
#include "daemon/support/database.h"
#include "model/exam/describe.h"
#include "model/exam/sources.h"

struct exams {
    struct daemon *daemon;
    struct observer observer;
    uv_timer_t timer; /* runs only while an examination does */
    LIST_HEAD(, run) runs;
    cJSON *owed; /* settings by device, to restore once it is connected again */
    struct refcount references;
    bool stopping, stopped;
};

/* Whatever may complete after the part has stopped holds it. */
struct exams *exams_hold(struct exams *exams);
void exams_release(struct exams *exams);
void exams_start_ticking(struct exams *exams);

enum run_stage {
    RUN_OPENING, /* its session and its record are being made */
    RUN_SETTING, /* the board has yet to confirm the step's control */
    RUN_STEPPING,
    RUN_CLOSING, /* its results are being computed */
};

struct run {
    struct database_job job;
    struct exams *exams;
    struct exam exam;
    struct device *device; /* NULL once it is removed */
    bool owns_session;
    const char *subject; /* the code that the start named, borrowed while it is opening */
    enum run_stage stage;
    struct refcount references;
    struct rpc_call *call; /* waits for the stage to end */

    struct plan plan;
    size_t at, came_from;
    int64_t now_us, step_from_us, held_since_us;
    double step_s;       /* NaN without a limit */
    const char *warning; /* static */
    cJSON *words;        /* for exam_expand() */

    struct source sources[EXAM_MAX_INPUTS];
    struct live live[EXAM_MAX_INPUTS];
    struct live_reading readings[EXAM_MAX_INPUTS];

    cJSON *description; /* as last stored */
    cJSON *told;        /* the step as clients last heard of it */
    LIST_ENTRY(run) entry;
};

struct run *run_find(struct exams *exams, int64_t id);
struct run *run_of_device(struct exams *exams, const struct device *device);
void run_release(struct run *run);
void run_stop_own_session(struct run *run);

/* The life cycle, in opening.c, steps.c and closing.c. Each of these ends the call, now or later. */
void run_open(struct exams *exams, struct exam *exam, struct rpc_call *call);
void run_enter(struct run *run, size_t step, struct rpc_call *call);
void run_next(struct run *run, struct rpc_call *call);
void run_again(struct run *run, struct rpc_call *call);
void run_close(struct run *run, struct rpc_call *call);
/* Ends it early, with a fault for its results. `state` is "complete" or "aborted". */
void run_interrupt(struct run *run, const char *state, const struct fault *fault, struct rpc_call *call);

bool run_can_repeat(const struct run *run);
void run_take_samples(struct run *run, const struct sample_batch *batch);
/* Looks for what samples cannot tell: a lost board, a stopped session, a user who has left. */
void run_watch(struct run *run);
/* Notes the present step's end in the course. */
void run_leave_step(struct run *run, bool finished);
/* Chooses each input's channel among the device's streams. */
void run_find_sources(struct run *run);

/* In view.c. Adds the step, the steps so far and the traces to a stored description. */
void run_describe_live(const struct run *run, cJSON *json);
cJSON *run_describe(const struct run *run);
/* Tells the clients, if the step looks different from when they last heard. */
void run_notify(struct run *run);
double run_number(const struct run *run, const char *text); /* NaN for NULL */
cJSON *exam_describe_kinds(struct exams *exams);
bool exam_suits(const struct exam *exam, const struct device *device, struct problem *problem);
