/* perfusiond: starts its parts, runs the loop until SIGTERM or SIGINT, and stops them. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/server/server.h"
#include "base/memory.h"
#include "daemon/access/access.h"
#include "daemon/alarms/alarms.h"
#include "daemon/exams/exams.h"
#include "daemon/part/part.h"
#include "daemon/recording/recorder.h"
#include "daemon/registry/registry.h"
#include "daemon/service/demo.h"
#include "daemon/service/parts.h"
#include "daemon/support/log.h"
#include "daemon/transfers/transfers.h"

/* In the order of starting. Clients hear of a sample before anything else is done with it. */
static const struct part *const parts[] = {
    &database_part,  /* first, since its lock keeps a second daemon away from the ports */
    &server_part,    /* takes the other parts' methods */
    &access_part,    /* guards them */
    &registry_part,  /* devices and their ports */
    &live_part,      /* samples to subscribers; stops before the devices do, which is not their removal */
    &recorder_part,  /* sessions */
    &alarms_part,    /* limits and faults */
    &metrics_part,   /* for Prometheus */
    &exams_part,     /* guided examinations */
    &transfers_part, /* imports and exports */
    &demo_part,      /* simulated boards */
    &listen_part,    /* only now may clients come */
    &systemd_part,   /* ready */
};

enum { PART_COUNT = COUNT_OF(parts), FINISH_POLL_MS = 10, FINISH_LIMIT_MS = 3000 };
enum { EXIT_CANNOT_START = 1, EXIT_BAD_SETTINGS = 2 };
static const int signal_numbers[] = {SIGTERM, SIGINT, SIGHUP};

struct run {
    struct daemon daemon;
    int argc;
    char **argv;
    void *selves[PART_COUNT];
    size_t started;
    uv_signal_t signals[COUNT_OF(signal_numbers)];
    uv_timer_t finish;
    uint64_t finish_by_ms;
};

static void stop_parts(struct run *run)
{
    while (run->started > 0) {
        run->started--;
        if (parts[run->started]->stop)
            parts[run->started]->stop(run->selves[run->started]);
    }
    uv_close((uv_handle_t *)&run->finish, NULL);
}

static void stop_when_finished(uv_timer_t *timer)
{
    struct run *run = timer->data;
    bool waiting = false;
    /* Every part is asked each time, since the first call also tells it to finish. */
    for (size_t i = 0; i < run->started; i++) {
        if (parts[i]->finishing && parts[i]->finishing(run->selves[i]))
            waiting = true;
    }
    if (!waiting || uv_now(timer->loop) > run->finish_by_ms)
        stop_parts(run);
}

static void reload(struct run *run)
{
    struct settings fresh;
    struct problem problem;
    if (!settings_load(&fresh, run->argc, run->argv, &problem)) {
        log_error("the settings stay as they were: %s", problem.message);
        return;
    }
    settings_adopt(&run->daemon.settings, &fresh);
    for (size_t i = 0; i < run->started; i++) {
        if (parts[i]->reload)
            parts[i]->reload(run->selves[i]);
    }
    log_info("the settings were read again");
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct run *run = handle->data;
    if (run->finish_by_ms)
        return;
    if (number == SIGHUP) {
        reload(run);
        return;
    }
    log_info("stopping");
    run->finish_by_ms = uv_now(handle->loop) + FINISH_LIMIT_MS;
    uv_timer_start(&run->finish, stop_when_finished, 0, FINISH_POLL_MS);
}

/* The handlers stay to the very end, so that a second signal cannot cut the last commit short. */
static void watch_signals(struct run *run)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    for (size_t i = 0; i < COUNT_OF(run->signals); i++) {
        uv_signal_init(run->daemon.loop, &run->signals[i]);
        run->signals[i].data = run;
        uv_signal_start(&run->signals[i], on_signal, signal_numbers[i]);
        uv_unref((uv_handle_t *)&run->signals[i]);
    }
}

static bool start_parts(struct run *run)
{
    struct problem problem;
    uv_timer_init(run->daemon.loop, &run->finish);
    run->finish.data = run;
    for (; run->started < PART_COUNT; run->started++) {
        if (!parts[run->started]->start(&run->daemon, &run->selves[run->started], &problem)) {
            log_error("%s", problem.message);
            stop_parts(run);
            return false;
        }
    }
    return true;
}

static void clean_up(struct run *run)
{
    if (run->daemon.server)
        server_free(run->daemon.server);
    for (size_t i = 0; i < COUNT_OF(run->signals); i++)
        uv_close((uv_handle_t *)&run->signals[i], NULL);
    uv_run(run->daemon.loop, UV_RUN_DEFAULT);
    uv_loop_close(run->daemon.loop);
    settings_free(&run->daemon.settings);
}

/* A standard stream that was left closed would give its number to a port or a socket, which would then get
 * the log; and libuv aborts on closing such a number. What else was inherited is kept from our children. */
static void tidy_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", O_RDWR | O_CLOEXEC);
    }
    uv_disable_stdio_inheritance();
}

int main(int argc, char **argv)
{
    tidy_descriptors();
    struct run run = {.argc = argc, .argv = argv};
    struct problem problem;
    if (!settings_load(&run.daemon.settings, argc, argv, &problem)) {
        log_error("%s", problem.message);
        return EXIT_BAD_SETTINGS;
    }
    if (run.daemon.settings.check_only) {
        settings_print(&run.daemon.settings);
        settings_free(&run.daemon.settings);
        return 0;
    }
    umask(077);
    run.daemon.loop = uv_default_loop();
    hub_init(&run.daemon.hub, hub_system_clocks);
    watch_signals(&run);
    bool started = start_parts(&run);
    uv_run(run.daemon.loop, UV_RUN_DEFAULT);
    clean_up(&run);
    return started ? 0 : EXIT_CANNOT_START;
}
