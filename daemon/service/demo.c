#include "daemon/service/demo.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/config/table.h"
#include "daemon/recording/recorder.h"
#include "daemon/registry/registry.h"
#include "daemon/service/demo_exams.h"
#include "daemon/service/demo_history.h"
#include "daemon/service/demo_protocols.h"
#include "daemon/support/companion.h"
#include "daemon/support/log.h"

struct demo_board {
    const char *name, *driver;
    const char *flag;   /* for the simulator, or NULL */
    const char *sensor; /* what is recorded, where that is not the board itself */
};

static const struct demo_board boards[] = {
    {.name = "ldf", .driver = "ldf", .flag = "--warm"},
    {.name = "oximeter", .driver = "wireless-oximeter", .sensor = "oximeter.1"},
    {.name = "pleth", .driver = "plethysmograph"},
    {.name = "nirs", .driver = "nirs"},
    {.name = "valsalva", .driver = "valsalva"},
};

enum { BOARD_COUNT = COUNT_OF(boards) };

/* The boards usually measure within a third of a second. One that takes longer than this gets a gap. */
enum { READY_LIMIT_MS = 10000, LINK_POLL_US = 1000 };

struct simulator {
    uv_process_t process; /* first, so that the process leads to its simulator */
    uv_pipe_t input;
    char link[PATH_MAX]; /* to its terminal */
    bool has_handles;    /* the two above must be closed, even if the program could not be run */
    bool is_running;
    bool was_started; /* its board has been told to measure */
    bool has_samples; /* of the device that is recorded */
};

struct demo {
    struct daemon *daemon;
    struct observer hub_observer;
    struct exam_observer exam_observer;
    struct simulator simulators[BOARD_COUNT]; /* in the order of `boards` */
    int open_handles;
    int64_t ready_by_ms;          /* as monotonic_ms() */
    struct demo_history *history; /* until it is stored; or NULL */
};

/* Changes the body in the simulator behind this device, if the device is one of the demo's. */
static void set_body(struct demo *demo, const struct device *device, const char *line)
{
    const char *name = device->parent ? device->parent->name : device->name;
    uv_buf_t pieces[] = {
        uv_buf_init((char *)line, (unsigned)strlen(line)),
        uv_buf_init("\n", 1),
    };

    for (size_t i = 0; i < BOARD_COUNT; i++) {
        struct simulator *simulator = &demo->simulators[i];
        if (simulator->is_running && strcmp(name, boards[i].name) == 0)
            uv_try_write((uv_stream_t *)&simulator->input, pieces, COUNT_OF(pieces));
    }
}

static void follow_step(void *context, const struct device *device, const struct exam *exam,
                        const struct planned_step *step)
{
    char line[DEMO_LINE_SIZE];
    if (exam->course.protocol)
        set_body(context, device, demo_body_in_protocol_step(exam, &step->step));
    else if (demo_body_in_step(exam, step, line))
        set_body(context, device, line);
}

static void return_to_rest(void *context, const struct device *device, const struct exam *exam)
{
    const char *line = exam->course.protocol ? demo_body_after_protocol : demo_body_at_rest(exam->kind);
    if (line)
        set_body(context, device, line);
}

static void on_simulator_exit(uv_process_t *process, int64_t status, int signal_number)
{
    struct simulator *simulator = (struct simulator *)process;
    simulator->is_running = false;
    if (status != 0 && signal_number == 0)
        log_warning("a simulator of the demo has ended with status %d", (int)status);
}

static bool spawn_simulator(struct demo *demo, size_t index, struct problem *problem)
{
    const struct demo_board *board = &boards[index];
    struct simulator *simulator = &demo->simulators[index];

    char file[DEVICE_NAME_SIZE];
    snprintf(file, sizeof file, "demo-%s.tty", board->name);
    settings_beside_database(&demo->daemon->settings, file, simulator->link);

    char program[PATH_MAX];
    companion_find("perfusion-sim", "/usr/bin", program, sizeof program);
    const char *arguments[] = {program,     board->driver, "--link", simulator->link, "--exit_with_parent",
                               board->flag, NULL};
    uv_stdio_container_t stdio[] = {
        {.flags = UV_CREATE_PIPE | UV_READABLE_PIPE, .data.stream = (uv_stream_t *)&simulator->input},
        {.flags = UV_IGNORE},
        {.flags = UV_INHERIT_FD, .data.fd = STDERR_FILENO},
    };
    /* It is detached, so that Ctrl-C reaches the daemon alone, which stops the lasers before the boards. */
    uv_process_options_t options = {
        .exit_cb = on_simulator_exit,
        .file = program,
        .args = (char **)arguments,
        .flags = UV_PROCESS_DETACHED,
        .stdio_count = COUNT_OF(stdio),
        .stdio = stdio,
    };

    uv_pipe_init(demo->daemon->loop, &simulator->input, 0);
    int error = uv_spawn(demo->daemon->loop, &simulator->process, &options);
    simulator->process.data = demo;
    simulator->input.data = demo;
    simulator->has_handles = true;
    demo->open_handles += 2;
    if (error != 0)
        return problem_set(problem, "cannot_start", "%s cannot be run: %s", program, uv_strerror(error));

    simulator->is_running = true;
    return true;
}

static bool add_board(struct demo *demo, size_t index, struct problem *problem)
{
    /* A port that is not there yet would be warned of, and looked for again only after a pause. */
    const char *link = demo->simulators[index].link;
    while (access(link, F_OK) < 0 && monotonic_ms() < demo->ready_by_ms)
        usleep(LINK_POLL_US);

    cJSON *spec = setting_new_device("demo");
    cJSON_AddStringToObject(spec, "name", boards[index].name);
    cJSON_AddStringToObject(spec, "driver", boards[index].driver);
    cJSON_AddStringToObject(spec, "port", link);
    return registry_add(demo->daemon->registry, spec, problem);
}

/* Asking for the demo stands for the user's play, but only at the first connection of each simulated board.
 */
static void on_device_changed(void *context, struct device *device)
{
    struct demo *demo = context;
    if (!device_connected(device))
        return;

    for (size_t i = 0; i < BOARD_COUNT; i++) {
        struct simulator *simulator = &demo->simulators[i];
        if (simulator->was_started || strcmp(device->name, boards[i].name) != 0)
            continue;
        simulator->was_started = true;

        cJSON *request = cJSON_Parse(device->driver->start);
        if (request)
            device_control(device, request, DEMO_USER, NULL, NULL);
        cJSON_Delete(request);
    }
}

static const char *recorded_device(const struct demo_board *board)
{
    return board->sensor ? board->sensor : board->name;
}

static void on_samples(void *context, struct device *device, const struct sample_batch *batch)
{
    (void)batch;
    struct demo *demo = context;
    for (size_t i = 0; i < BOARD_COUNT; i++) {
        struct simulator *simulator = &demo->simulators[i];
        if (!simulator->has_samples && strcmp(device->name, recorded_device(&boards[i])) == 0)
            simulator->has_samples = true;
    }
}

static void on_recording_started(void *context, int64_t id, const struct problem *problem)
{
    (void)context;
    (void)id;
    if (problem)
        log_warning("the demo starts no session: %s", problem->message);
}

static void start_recording(struct daemon *daemon)
{
    const char *names[BOARD_COUNT];
    for (size_t i = 0; i < BOARD_COUNT; i++)
        names[i] = recorded_device(&boards[i]);

    struct recording_request request = {
        .devices = names,
        .device_count = BOARD_COUNT,
        .subject = "DEMO",
        .note = "Simulated boards",
        .who = DEMO_USER,
    };
    recorder_start(daemon->recorder, &request, on_recording_started, NULL);
}

static bool is_ready(struct demo *demo)
{
    for (size_t i = 0; i < BOARD_COUNT; i++) {
        const struct simulator *simulator = &demo->simulators[i];
        if (simulator->is_running && !simulator->has_samples)
            return false;
    }
    return !demo->history || demo_history_is_ready(demo->history);
}

/* The recording waits for the boards, or it would open with a gap for each. Clients wait for the recording.
 */
static bool starting(void *self)
{
    struct demo *demo = self;
    if (!demo)
        return false;

    if (!is_ready(demo) && monotonic_ms() < demo->ready_by_ms)
        return true;

    /* In this order, so that the live session is the first. */
    start_recording(demo->daemon);
    if (demo->history)
        demo_history_store(demo->history, demo->daemon->database);
    demo->history = NULL;
    return false;
}

static void on_handle_closed(uv_handle_t *handle)
{
    struct demo *demo = handle->data;
    demo->open_handles--;
    if (demo->open_handles == 0)
        free(demo);
}

static void stop(void *self)
{
    struct demo *demo = self;
    if (!demo)
        return;

    hub_unobserve(&demo->daemon->hub, &demo->hub_observer);
    exams_unobserve(&demo->exam_observer);
    exams_set_shortener(demo->daemon->exams, NULL);
    demo_history_free(demo->history);

    for (size_t i = 0; i < BOARD_COUNT; i++) {
        struct simulator *simulator = &demo->simulators[i];
        if (!simulator->has_handles)
            continue;
        if (simulator->is_running)
            uv_process_kill(&simulator->process, SIGTERM);
        uv_close((uv_handle_t *)&simulator->process, on_handle_closed);
        uv_close((uv_handle_t *)&simulator->input, on_handle_closed);
    }
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    if (!daemon->settings.demo)
        return true;

    struct demo *demo = NEW(struct demo);
    *self = demo;
    demo->daemon = daemon;
    demo->hub_observer =
        (struct observer){.context = demo, .samples = on_samples, .changed = on_device_changed};
    demo->exam_observer = (struct exam_observer){
        .context = demo,
        .step_began = follow_step,
        .repeating = return_to_rest,
        .ended = return_to_rest,
    };
    hub_observe(&daemon->hub, &demo->hub_observer);
    exams_observe(daemon->exams, &demo->exam_observer);
    exams_set_shortener(daemon->exams, &demo_shortener);

    demo->ready_by_ms = monotonic_ms() + READY_LIMIT_MS;
    bool is_started = true;
    for (size_t i = 0; i < BOARD_COUNT && is_started; i++)
        is_started = spawn_simulator(demo, i, problem);
    if (is_started)
        demo->history = demo_history_start(database_startup(daemon->database));
    for (size_t i = 0; i < BOARD_COUNT && is_started; i++)
        is_started = add_board(demo, i, problem);

    if (!is_started)
        stop(demo);
    return is_started;
}

const struct part demo_part = {.start = start, .starting = starting, .stop = stop};
