#include "daemon/service/demo.h"

#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/config/table.h"
#include "daemon/recording/recorder.h"
#include "daemon/registry/registry.h"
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

enum { BOARD_COUNT = sizeof boards / sizeof *boards };

struct simulator {
    uv_process_t process;
    uv_pipe_t input;
    bool running, started;
};

struct demo {
    struct daemon *daemon;
    struct observer observer;
    struct simulator simulators[BOARD_COUNT];
    int open_handles;
};

static void set_body(struct demo *demo, const char *device, const char *line)
{
    uv_buf_t pieces[] = {uv_buf_init((char *)line, (unsigned)strlen(line)), uv_buf_init("\n", 1)};
    for (size_t i = 0; i < BOARD_COUNT; i++) {
        size_t length = strlen(boards[i].name);
        bool meant = !device || (strncmp(device, boards[i].name, length) == 0 &&
                                 (!device[length] || device[length] == '.'));
        if (meant && demo->simulators[i].running)
            uv_try_write((uv_stream_t *)&demo->simulators[i].input, pieces, 2);
    }
}

static void on_simulator_exit(uv_process_t *process, int64_t status, int signal_number)
{
    ((struct simulator *)process)->running = false;
    if (status != 0 && signal_number == 0)
        log_warning("a simulator of the demo has ended with status %d", (int)status);
}

static bool spawn(struct demo *demo, size_t index, const char *link, struct problem *problem)
{
    struct simulator *simulator = &demo->simulators[index];
    char program[PATH_MAX];
    companion_find("perfusion-sim", "/usr/bin", program, sizeof program);
    const char *arguments[] = {
        program, boards[index].driver, "--link", link, "--exit_with_parent", boards[index].flag, NULL};
    uv_stdio_container_t stdio[] = {
        {.flags = UV_CREATE_PIPE | UV_READABLE_PIPE, .data.stream = (uv_stream_t *)&simulator->input},
        {UV_IGNORE},
        {.flags = UV_INHERIT_FD, .data.fd = 2},
    };
    /* Detached, so that Ctrl-C reaches the daemon alone, which stops the lasers before the boards. */
    uv_process_options_t options = {
        .exit_cb = on_simulator_exit,
        .file = program,
        .args = (char **)arguments,
        .flags = UV_PROCESS_DETACHED,
        .stdio_count = 3,
        .stdio = stdio,
    };
    uv_pipe_init(demo->daemon->loop, &simulator->input, 0);
    int error = uv_spawn(demo->daemon->loop, &simulator->process, &options);
    simulator->process.data = simulator->input.data = demo;
    simulator->running = error == 0;
    demo->open_handles += 2;
    return !error ||
           problem_set(problem, "cannot_start", "%s cannot be run: %s", program, uv_strerror(error));
}

static bool add_board(struct demo *demo, size_t index, struct problem *problem)
{
    char file[DEVICE_NAME_SIZE], link[PATH_MAX];
    snprintf(file, sizeof file, "demo-%s.tty", boards[index].name);
    settings_beside_database(&demo->daemon->settings, file, link);
    if (!spawn(demo, index, link, problem))
        return false;
    cJSON *spec = setting_new_device("demo");
    cJSON_AddStringToObject(spec, "name", boards[index].name);
    cJSON_AddStringToObject(spec, "driver", boards[index].driver);
    cJSON_AddStringToObject(spec, "port", link);
    return registry_add(demo->daemon->registry, spec, problem);
}

/* Asking for the demo is the play, and it covers the first connection of each simulated board alone. */
static void on_changed(void *context, struct device *device)
{
    struct demo *demo = context;
    for (size_t i = 0; i < BOARD_COUNT; i++) {
        if (demo->simulators[i].started || !device_connected(device) ||
            strcmp(device->name, boards[i].name) != 0)
            continue;
        demo->simulators[i].started = true;
        cJSON *request = cJSON_Parse(device->driver->start);
        if (request)
            device_control(device, request, "the demo", NULL, NULL);
        cJSON_Delete(request);
    }
}

static void on_recording(void *context, int64_t id, const struct problem *problem)
{
    (void)context, (void)id;
    if (problem)
        log_warning("the demo starts no session: %s", problem->message);
}

static void start_recording(struct daemon *daemon)
{
    const char *names[BOARD_COUNT];
    for (size_t i = 0; i < BOARD_COUNT; i++)
        names[i] = boards[i].sensor ? boards[i].sensor : boards[i].name;
    struct recording_request request = {
        .devices = names,
        .device_count = BOARD_COUNT,
        .subject = "DEMO",
        .note = "Simulated boards",
        .who = "the demo",
    };
    recorder_start(daemon->recorder, &request, on_recording, NULL);
}

static void on_handle_closed(uv_handle_t *handle)
{
    struct demo *demo = handle->data;
    if (--demo->open_handles == 0)
        free(demo);
}

static void stop(void *self)
{
    struct demo *demo = self;
    if (!demo)
        return;
    hub_unobserve(&demo->daemon->hub, &demo->observer);
    demo->daemon->demo = NULL;
    for (struct simulator *simulator = demo->simulators;
         simulator < demo->simulators + demo->open_handles / 2; simulator++) {
        if (simulator->running)
            uv_process_kill(&simulator->process, SIGTERM);
        uv_close((uv_handle_t *)&simulator->process, on_handle_closed);
        uv_close((uv_handle_t *)&simulator->input, on_handle_closed);
    }
}

static bool start(struct daemon *daemon, void **self, struct problem *problem)
{
    if (!daemon->settings.demo)
        return true;
    struct demo *demo = *self = daemon->demo = NEW(struct demo);
    demo->daemon = daemon;
    daemon->set_body = set_body;
    demo->observer = (struct observer){.context = demo, .changed = on_changed};
    hub_observe(&daemon->hub, &demo->observer);
    for (size_t i = 0; i < BOARD_COUNT; i++) {
        if (!add_board(demo, i, problem)) {
            stop(demo);
            return false;
        }
    }
    start_recording(daemon);
    return true;
}

const struct part demo_part = {.start = start, .stop = stop};
