/* One run of the daemon's real parts, with its loop, its threads and its database, on the world's clock. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "api/rpc/dispatch.h"
#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/alarms/alarms.h"
#include "daemon/exams/exams.h"
#include "daemon/ports/hotplug.h"
#include "daemon/recording/recorder.h"
#include "daemon/registry/registry.h"
#include "daemon/service/parts.h"
#include "daemon/support/database.h"
#include "tests/daemon/sequences/world.h"

enum {
    FINISH_LIMIT_US = 3 * US_PER_S, /* as in daemon/main.c */
    CALL_LIMIT_US = 15 * US_PER_S,
};

/* In the order of daemon/main.c, without those that only serve clients. */
static const struct part *const parts[] = {
    &database_part, &server_part, &registry_part, &recorder_part, &alarms_part, &exams_part,
};
static void *selves[COUNT_OF(parts)];
static struct db inspector; /* the test's own connection */

struct daemon service;
char service_refusal[64];

static _Thread_local bool is_loop_thread;

/* Takes the place of the C library's, for libuv's timers too. All clocks show the world's time, which is far
 * ahead of the real uptime that the writer's thread sees. So that thread commits only when a job is waited
 * for, and a crash loses the same records every time. */
int clock_gettime(clockid_t clock, struct timespec *time) /* NOLINT(readability-inconsistent-declaration-*) */
{
    if (!is_loop_thread)
        return (int)syscall(SYS_clock_gettime, clock, time);
    *time = (struct timespec){.tv_sec = world->now_us / US_PER_S,
                              .tv_nsec = world->now_us % US_PER_S * NS_PER_US};
    return 0;
}

static bool awaits_threads(void)
{
    struct writer *writer = database_writer(service.database);
    pthread_mutex_lock(&writer->mutex);
    bool awaits_writer = writer->requests > 0 || !STAILQ_EMPTY(&writer->finished);
    pthread_mutex_unlock(&writer->mutex);
    return awaits_writer || service.loop->active_reqs.count > 0;
}

/* The other threads take no time. */
static void settle(void)
{
    while (awaits_threads())
        uv_run(service.loop, UV_RUN_ONCE);
}

void service_run(int64_t duration_us)
{
    for (int64_t end_us = world->now_us + duration_us; world->now_us < end_us;) {
        boards_tick();
        uv_update_time(service.loop);
        boards_deliver();
        uv_run(service.loop, UV_RUN_NOWAIT);
        settle();
        expect_tick();
    }
}

static void take_reply(void *reply, const char *text, size_t length)
{
    *(cJSON **)reply = cJSON_ParseWithLength(text, length);
}

const cJSON *service_call(const char *method, const char *params, ...)
{
    static cJSON *reply;
    char members[256];
    va_list arguments;
    va_start(arguments, params);
    vsnprintf(members, sizeof members, params, arguments);
    va_end(arguments);

    char request[512];
    snprintf(request, sizeof request, "{'jsonrpc':'2.0','id':1,'method':'%s','params':%s}", method, members);
    for (char *quote = strchr(request, '\''); quote; quote = strchr(quote, '\''))
        *quote = '"';

    cJSON_Delete(reply);
    reply = NULL;
    struct rpc_peer peer = {
        .caller = {.name = "technician"},
        .rate = &(struct rate){0},
        .now_ms = uv_now(service.loop),
        .done = take_reply,
        .data = &reply,
    };
    rpc_dispatch(server_rpc(service.server), &peer, request, strlen(request));
    settle();
    expect_sessions();
    for (int64_t limit_us = world->now_us + CALL_LIMIT_US; !reply; service_run(TICK_US)) {
        if (world->now_us > limit_us)
            violation("%s is never answered", method);
    }

    const cJSON *error = json_member(reply, "error");
    snprintf(service_refusal, sizeof service_refusal, "%s", json_text(json_member(error, "data"), "reason"));
    if (json_number(error, "code") != RPC_FAILED && error)
        violation("%s is refused: %s", request, json_text(error, "message"));
    if (world->is_verbose && strcmp(method, "alarm.list") != 0)
        fprintf(stderr, "    %s %s %s\n", method, members, service_refusal);
    return json_member(reply, "result");
}

static int write_nothing(struct database_job *job, struct db *db)
{
    (void)job, (void)db;
    return 0;
}

struct db *service_database(void)
{
    if (!writer_is_idle(database_writer(service.database)))
        database_write(service.database, NEW(struct database_job), write_nothing, database_job_free);
    settle();
    return &inspector;
}

struct device *service_device(enum board board)
{
    return hub_find_device(&service.hub, board_names[board]);
}

void service_start(void)
{
    char *arguments[] = {
        "perfusiond",
        "--config=/dev/null",
        "--db",
        world->database,
        "--token-file=/token",
        "--device=name=finger,driver=played,port=tcp:finger:1",
        "--device=name=laser,driver=ldf,port=tcp:laser:1",
    };
    struct problem problem;
    if (!settings_load(&service.settings, COUNT_OF(arguments), arguments, &problem))
        violation("the daemon does not start: %s", problem.message);
    service.settings.disk_warning_mb = 0;

    is_loop_thread = true;
    service.loop = uv_default_loop();
    hub_init(&service.hub, hub_system_clocks);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (!parts[i]->start(&service, &selves[i], &problem))
            violation("the daemon does not start: %s", problem.message);
    }
    if (db_open(&inspector, world->database, DB_READ) < 0)
        violation("the database cannot be read: %s", db_error(&inspector));
    settle();
    expect_sessions();
}

static bool is_finishing(void)
{
    bool is_waiting = false;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        is_waiting |= parts[i]->finishing && parts[i]->finishing(selves[i]);
    return is_waiting;
}

void service_stop(void)
{
    for (int64_t limit_us = world->now_us + FINISH_LIMIT_US; is_finishing() && world->now_us < limit_us;)
        service_run(TICK_US);
    db_close(&inspector);
    for (size_t i = COUNT_OF(parts); i-- > 0;)
        parts[i]->stop(selves[i]);
    uv_run(service.loop, UV_RUN_DEFAULT);
}

/* The linker puts these in the place of the daemon's own; see tests/daemon/meson.build. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void __wrap_programs_run(struct alarm_programs *programs, const struct alarm *alarm);
__attribute__((format(printf, 2, 3))) void __wrap_log_line(int priority, const char *format, ...);
struct hotplug *__wrap_hotplug_start(void);
void __wrap_hotplug_stop(void);

__attribute__((used)) void __wrap_programs_run(struct alarm_programs *programs, const struct alarm *alarm)
{
    (void)programs;
    world->paged_us[alarm->id] = world->now_us;
}

__attribute__((used)) void __wrap_log_line(int priority, const char *format, ...)
{
    (void)priority;
    if (!world->is_verbose)
        return;
    va_list arguments;
    va_start(arguments, format);
    fputs("    log: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}

__attribute__((used)) struct hotplug *__wrap_hotplug_start(void)
{
    return NULL;
}

__attribute__((used)) void __wrap_hotplug_stop(void)
{
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
