#include "simulator/loop.h"

#include <math.h>
#include <signal.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "simulator/body.h"
#include "simulator/console.h"
#include "simulator/replay.h"

#define MAX_SPEED 1e6

enum {
    BUSY_SLEEP_MS = 10,
    IDLE_SLEEP_MS = 40,
    STEPS_PER_TURN = 500, /* between looks at the terminal */
    QUEUE_HIGH_WATER = TERMINAL_QUEUE_SIZE / 2,
};

static double speed, hurry_s, drift_ppm, unplugged;
static volatile sig_atomic_t stopping;

static void exit_with_parent(void)
{
    prctl(PR_SET_PDEATHSIG, SIGTERM);
}

const struct sim_key loop_keys[] = {
    {.name = "speed",
     .help = "simulated seconds in a real one, or max",
     .value = &speed,
     .initial = 1,
     .min = 0.01,
     .max = MAX_SPEED},
    {.name = "hurry_s",
     .help = "simulated seconds at that speed, then real time; -1 for no end",
     .value = &hurry_s,
     .initial = -1,
     .min = -1,
     .max = 1e9},
    {.name = "drift_ppm",
     .help = "how much too fast the board's crystal runs",
     .value = &drift_ppm,
     .initial = 0,
     .min = -100000,
     .max = 100000},
    {.name = "unplugged",
     .help = "the terminal is gone; a new one takes the link afterwards",
     .value = &unplugged,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "exit_with_parent",
     .help = "end when the program that started it does",
     .changed = exit_with_parent},
    {.name = NULL},
};

static void stop(int signal_number)
{
    (void)signal_number;
    stopping = 1;
}

void loop_catch_signals(void)
{
    const struct sigaction action = {.sa_handler = stop};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* in a shell's background, reading then fails instead of halting us */
}

static double now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* Full speed is pointless while nothing is measured or nobody listens. */
static double present_speed(void)
{
    if (speed > 1 && (replay_ended() || hurry_s == 0))
        return 1;
    if (speed == MAX_SPEED && (machine_idle() || !sim_host_present()))
        return 1;
    return speed;
}

/* Ahead of real time the board waits for the host. In real time it cannot, and loses frames. */
static bool held_back(const struct terminal *terminal)
{
    return speed > 1 && terminal->queued >= QUEUE_HIGH_WATER;
}

/* Returns the milliseconds that are still due. */
static double run_steps(const struct terminal *terminal, double due_ms)
{
    double pace = present_speed();
    bool had_ended = replay_ended();
    for (int step = 0; step < STEPS_PER_TURN && due_ms >= 1 && !held_back(terminal); step++) {
        machine_step();
        if (hurry_s > 0)
            hurry_s = fmax(hurry_s - BODY_STEP_S, 0);
        due_ms = present_speed() == pace ? due_ms - 1 : 0;
    }
    if (replay_ended() && !had_ended)
        puts("replay ended");
    /* Real time is always caught up with; a faster pace only as far as a second goes. */
    return speed > 1 ? fmin(due_ms, 1000 * present_speed()) : due_ms;
}

static void wait_for_work(const struct terminal *terminal, struct console *console, double due_ms)
{
    struct pollfd fds[] = {terminal_pollfd(terminal), {.fd = console->fd, .events = POLLIN}};
    int sleep_ms = machine_idle() || !terminal->host_open ? IDLE_SLEEP_MS : BUSY_SLEEP_MS;
    if (due_ms >= 1 && !held_back(terminal))
        sleep_ms = 0;
    if (poll(fds, 2, sleep_ms) > 0 && fds[1].revents)
        console_read(console);
}

static int follow_plug(struct terminal *terminal)
{
    if (unplugged)
        terminal_close(terminal);
    return !unplugged && terminal->fd < 0 ? terminal_open(terminal) : 0;
}

int loop_run(struct terminal *terminal)
{
    struct console console = {.fd = STDIN_FILENO};
    double start_ms = now_ms(), last_ms = start_ms, due_ms = 0;
    while (!stopping) {
        int error = follow_plug(terminal);
        if (error)
            return error;
        double time_ms = now_ms();
        due_ms += (time_ms - last_ms) * present_speed() * (1 + drift_ppm / 1e6);
        last_ms = time_ms;
        /* The time slept passes first, so that a command takes effect when it came and no earlier. */
        due_ms = run_steps(terminal, due_ms);
        terminal_receive(terminal);
        machine_serve_link((uint64_t)(time_ms - start_ms));
        terminal_send(terminal);
        double pace = speed;
        wait_for_work(terminal, &console, due_ms);
        if (speed != pace)
            due_ms = 0;
    }
    return 0;
}
