#include "daemon/alarms/program.h"

#include <ctype.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "daemon/alarms/panel.h"
#include "daemon/support/handle.h"
#include "daemon/support/log.h"
#include "model/alarm.h"

enum { MOST_RUNNING = 4, MOST_WAITING = 64, MOST_WORDS = 64, MOST_VARIABLES = 32, VARIABLE_SIZE = 512 };

struct program_run {
    struct alarm_programs *programs; /* NULL once they were stopped */
    struct alarm alarm;
    uv_process_t process;
    uv_timer_t deadline;
    bool is_overdue;
    TAILQ_ENTRY(program_run) entry;
};

/* The program gets these alone, so that nothing of the service manager's leaks into it. */
struct environment {
    char texts[MOST_VARIABLES][VARIABLE_SIZE];
    char *list[MOST_VARIABLES + 1];
    size_t count;
};

static void set_variable(struct environment *environment, const char *prefix, const char *name,
                         const char *value)
{
    if (!value || environment->count == MOST_VARIABLES)
        return;
    char *text = environment->texts[environment->count];
    snprintf(text, VARIABLE_SIZE, "%s%s=%s", prefix, name, value);
    for (char *letter = text; *letter != '='; letter++)
        *letter = (char)toupper((unsigned char)*letter);
    environment->list[environment->count++] = text;
}

static void fill_environment(struct environment *environment, const cJSON *alarm)
{
    static const char *const inherited[] = {
        "PATH", "HOME", "LANG", "TZ", "DISPLAY", "XDG_RUNTIME_DIR", "DBUS_SESSION_BUS_ADDRESS",
    };
    for (size_t i = 0; i < sizeof inherited / sizeof *inherited; i++)
        set_variable(environment, "", inherited[i], getenv(inherited[i]));
    const cJSON *member;
    cJSON_ArrayForEach (member, alarm) {
        char *printed = allocated(cJSON_PrintUnformatted(member));
        const char *value = cJSON_IsString(member) ? member->valuestring : printed;
        set_variable(environment, "PERFUSION_ALARM_", member->string, strcmp(printed, "null") ? value : "");
        cJSON_free(printed);
    }
}

/* A file in memory, so that a program which does not read can never block us. Else a negative errno. */
static int open_input(const cJSON *alarm)
{
    char *text = allocated(cJSON_PrintUnformatted(alarm));
    int fd = memfd_create("alarm", MFD_CLOEXEC);
    int status = fd < 0 || dprintf(fd, "%s\n", text) < 0 || lseek(fd, 0, SEEK_SET) < 0 ? -errno : fd;
    if (status < 0 && fd >= 0)
        close(fd);
    cJSON_free(text);
    return status;
}

static void start_waiting(struct alarm_programs *programs);

static void on_process_closed(uv_handle_t *handle)
{
    struct program_run *run = handle->data;
    uv_close((uv_handle_t *)&run->deadline, free_handle_data);
}

static void finish(struct program_run *run, const char *failure)
{
    struct alarm_programs *programs = run->programs;
    uv_timer_stop(&run->deadline);
    uv_close((uv_handle_t *)&run->process, on_process_closed);
    if (!programs)
        return;
    if (failure) {
        log_error("the alarm program failed for alarm %lld: %s", (long long)run->alarm.id, failure);
        programs->failures++;
    }
    TAILQ_REMOVE(&programs->running, run, entry);
    programs->running_count--;
}

static void on_exit_of_program(uv_process_t *process, int64_t status, int signal_number)
{
    struct program_run *run = process->data;
    char failure[96];
    if (run->is_overdue)
        snprintf(failure, sizeof failure, "it ran for longer than [alarms] program_limit_s, and was killed");
    else
        snprintf(failure, sizeof failure, "it ended with %s %d", signal_number ? "signal" : "status",
                 signal_number ? signal_number : (int)status);
    finish(run, status || signal_number ? failure : NULL);
    if (run->programs)
        start_waiting(run->programs);
}

/* With whatever it has started: it leads a process group of its own. */
static void kill_program(struct program_run *run)
{
    uv_kill(-run->process.pid, SIGKILL);
}

static void on_deadline(uv_timer_t *timer)
{
    struct program_run *run = timer->data;
    run->is_overdue = true;
    kill_program(run);
}

static int spawn(struct program_run *run, const cJSON *alarm, int input)
{
    struct settings *settings = &run->programs->daemon->settings;
    char arguments[sizeof settings->alarm_arguments], *rest = NULL;
    char *words[MOST_WORDS + 1] = {settings->alarm_program};
    memcpy(arguments, settings->alarm_arguments, sizeof arguments);
    for (size_t i = 1; i < MOST_WORDS && words[i - 1]; i++)
        words[i] = strtok_r(i == 1 ? arguments : NULL, " \t", &rest);
    struct environment environment = {0};
    fill_environment(&environment, alarm);
    uv_stdio_container_t stdio[] = {
        {.flags = input >= 0 ? UV_INHERIT_FD : UV_IGNORE, .data.fd = input},
        {UV_IGNORE},
        {.flags = UV_INHERIT_FD, .data.fd = STDERR_FILENO},
    };
    uv_process_options_t options = {
        .exit_cb = on_exit_of_program,
        .file = words[0],
        .args = words,
        .env = environment.list,
        .flags = UV_PROCESS_DETACHED,
        .stdio_count = 3,
        .stdio = stdio,
    };
    return uv_spawn(run->programs->daemon->loop, &run->process, &options);
}

static void start(struct program_run *run)
{
    struct daemon *daemon = run->programs->daemon;
    cJSON *alarm = alarm_describe(&run->alarm, cJSON_CreateObject());
    int input = open_input(alarm);
    uv_timer_init(daemon->loop, &run->deadline);
    int status = spawn(run, alarm, input);
    run->deadline.data = run->process.data = run;
    if (input >= 0)
        close(input);
    cJSON_Delete(alarm);
    if (status == 0) {
        uv_timer_start(&run->deadline, on_deadline, (uint64_t)(daemon->settings.alarm_program_limit_s * 1000),
                       0);
        return;
    }
    char failure[300];
    snprintf(failure, sizeof failure, "%.150s cannot be run (%s); check [alarms] program",
             daemon->settings.alarm_program, uv_strerror(status));
    finish(run, failure);
}

static struct program_run *take_waiting(struct alarm_programs *programs, struct program_run *run)
{
    TAILQ_REMOVE(&programs->waiting, run, entry);
    programs->waiting_count--;
    return run;
}

static void start_waiting(struct alarm_programs *programs)
{
    while (programs->running_count < MOST_RUNNING && programs->waiting_count > 0) {
        struct program_run *run = take_waiting(programs, TAILQ_FIRST(&programs->waiting));
        TAILQ_INSERT_TAIL(&programs->running, run, entry);
        programs->running_count++;
        start(run);
    }
}

void programs_init(struct alarm_programs *programs, struct daemon *daemon)
{
    *programs = (struct alarm_programs){.daemon = daemon};
    TAILQ_INIT(&programs->running);
    TAILQ_INIT(&programs->waiting);
}

void programs_run(struct alarm_programs *programs, const struct alarm *alarm)
{
    if (!programs->daemon->settings.alarm_program[0])
        return;
    /* High alarms go first, and have room that others cannot take. */
    if (programs->waiting_count >= (alarm_is_high(alarm) ? 2 * MOST_WAITING : MOST_WAITING)) {
        log_error("the alarm program is too slow, so it is not run for alarm %lld", (long long)alarm->id);
        programs->failures++;
        return;
    }
    struct program_run *run = NEW(struct program_run);
    run->programs = programs;
    run->alarm = *alarm;
    if (alarm_is_high(alarm))
        TAILQ_INSERT_HEAD(&programs->waiting, run, entry);
    else
        TAILQ_INSERT_TAIL(&programs->waiting, run, entry);
    programs->waiting_count++;
    start_waiting(programs);
}

void programs_stop(struct alarm_programs *programs)
{
    struct program_run *run, *next;
    for (run = TAILQ_FIRST(&programs->waiting); run; run = next) {
        next = TAILQ_NEXT(run, entry);
        free(run);
    }
    TAILQ_FOREACH (run, &programs->running, entry) {
        run->programs = NULL;
        kill_program(run);
    }
}
