/* An examination that is under way. Its steps follow the samples' time, not the wall clock. It keeps no
 * samples: when it ends, its results are computed from the session, just as for a stored one. */
#pragma once

#include "api/rpc/rpc.h"
#include "daemon/devices/device.h"
#include "daemon/exams/internal.h"
#include "daemon/exams/readings.h"
#include "model/exam/sources.h"

/* A run opens, then alternates between the two stages in the middle, and closes from either. */
enum run_stage {
    RUN_OPENING, /* its session and its row are being made */
    RUN_SETTING, /* the board has yet to confirm the step's controls */
    RUN_STEPPING,
    RUN_CLOSING, /* its results are being computed and stored */
};

/* A device that gives no values, though the examination goes on. Both are NULL where there is none. */
struct device_notice {
    const char *device;
    const char *text; /* follows its name */
};

/* All that can change in the present step as clients see it. Its numbers are NaN where there are none. */
struct step_view {
    enum run_stage stage;
    size_t index;
    bool can_repeat;
    double remaining_s;
    double gauge_value;
    const char *warning;
    struct device_notice device_notice;
    bool cuff_may_be_inflated;
};

/* From malloc(), or NULL. */
struct run_subject {
    char *code, *name;
};

struct run {
    struct exams *exams;
    struct exam exam;
    struct device *devices[EXAM_MAX_DEVICES]; /* each is NULL while there is none of its name */
    struct run_subject subject;               /* the session's */
    bool owns_session;                        /* it started the session, and stops it at the end */
    enum run_stage stage;
    struct rpc_call *waiting_call; /* is answered when the next step has begun; or NULL */
    cJSON *similar_subjects;       /* for the answer to exam.start; NULL once that is given, or without any */

    struct plan plan;
    size_t step_index, previous_index;
    int64_t now_us; /* the samples' time, which never goes back */
    int64_t step_began_us;
    int64_t condition_since_us; /* since when the step's condition has held, or TIME_NONE */
    double step_limit_s;        /* NaN without one */
    const char *warning;        /* a step's `refusal_warning`, which stays to the end; or NULL */
    bool cuff_may_be_inflated;
    bool repeats_after_step; /* the present step is a rest, after which the task before it is taken again */

    struct source sources[EXAM_MAX_INPUTS];
    struct recent_samples recent[EXAM_MAX_INPUTS];
    struct live_reading readings[EXAM_MAX_INPUTS];
    char sensor_socket[STREAM_NAME_SIZE]; /* "ch2", where the kind has a sensor */

    struct step_view last_notified;
    struct refcount
        references; /* the list's, and one for each answer that the board or the disk has yet to give */
    LIST_ENTRY(run) entry;
};

static inline const struct planned_step *run_present_step(const struct run *run)
{
    return &run->plan.steps[run->step_index];
}

/* Whether it is between its opening and its closing. */
static inline bool run_is_in_steps(const struct run *run)
{
    return run->stage == RUN_SETTING || run->stage == RUN_STEPPING;
}

/* Whether it goes on through a lost board and a restart of the daemon. During its first step there is nothing
 * yet that would be worth keeping. */
static inline bool run_outlasts_gaps(const struct run *run)
{
    return run->exam.kind->outlasts_gaps && run->step_index > 0;
}

static inline bool device_is_dark(const struct device *device)
{
    return device->driver->has_lasers && !device->lasers_on;
}

extern const struct fault fault_daemon_stopped;

/* One that is opening, has no plan and no device yet, and is in no list. Takes the examination's course. */
struct run *run_new(struct exams *exams, const struct exam *exam);

/* These three end the call, now or later. Only run_open() needs one. */

/* Takes the examination's course. */
void run_open(struct exams *exams, struct exam *exam, struct rpc_call *call);
void run_close(struct run *run, struct rpc_call *call);
/* Closes it early, with a fault for its results. */
void run_interrupt(struct run *run, enum exam_state state, const struct fault *cause, struct rpc_call *call);

void run_release(struct run *run);
struct run *run_find(struct exams *exams, int64_t id);
/* One that is closing has given its devices back, and is not found. */
struct run *run_of_device(struct exams *exams, const struct device *device);
/* Its own: by now the device may be recording another subject's. */
bool run_has_open_session(const struct run *run);
/* After its session's subject was corrected: reads the new code, and tells the clients. */
void run_reread_subject(struct run *run);
/* Takes those of the examination's devices that the hub has. */
void run_find_devices(struct run *run);
/* Chooses each input's channel among the devices' present streams. */
void run_find_sources(struct run *run);

enum run_event { RUN_STEP_BEGAN, RUN_REPEATING, RUN_ENDED };
void run_notify_observers(const struct run *run, enum run_event event);
