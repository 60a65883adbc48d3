#include "simulator/loop.h"

#include <math.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "simulator/body.h"
#include "simulator/console.h"
#include "simulator/replay.h"

#define MAX_SPEED 1e6 /* what `max` stands for: more than any processor reaches */
#define PPM_PER_WHOLE 1e6

/* The sleeps and the turn are chosen to trade the host's delay against the processor's load. */
enum {
    BUSY_SLEEP_MS = 10,
    IDLE_SLEEP_MS = 40,
    STEPS_PER_TURN = 500,                       /* between looks at the terminal */
    QUEUE_HIGH_WATER = TERMINAL_QUEUE_SIZE / 2, /* leaves room for whatever one more step sends */
};

static double speed, hurry_s, drift_ppm, unplugged; /* the keys */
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
     .min = -100000,
     .max = 100000},
    {.name = "unplugged",
     .help = "the terminal is gone; a new one takes the link afterwards",
     .value = &unplugged,
     .max = 1},
    {.name = "exit_with_parent",
     .help = "end when the program that started it does",
     .changed = exit_with_parent},
    {0},
};

static void on_stop_signal(int signal_number)
{
    (void)signal_number;
    stopping = 1;
}

void loop_catch_signals(void)
{
    const struct sigaction action = {.sa_handler = on_stop_signal};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* in a shell's background, reading then fails instead of halting us */
}

static double now_ms(void)
{
    return (double)clock_read_us(CLOCK_MONOTONIC) / US_PER_MS;
}

static double present_speed(void)
{
    bool hurry_is_over = replay_ended() || hurry_s == 0;
    if (speed > 1 && hurry_is_over)
        return 1;

    /* Full speed is pointless while nothing is measured or nobody listens. */
    if (speed == MAX_SPEED && (machine_idle() || !sim_host_present()))
        return 1;
    return speed;
}

/* Ahead of real time the board waits for the host. In real time it cannot, and loses frames. */
static bool must_wait_for_host(const struct terminal *terminal)
{
    return speed > 1 && terminal->queued >= QUEUE_HIGH_WATER;
}

static bool can_step(const struct terminal *terminal, double due_ms)
{
    return due_ms >= 1 && !must_wait_for_host(terminal);
}

/* Returns the simulated milliseconds that are still due. */
static double run_steps(const struct terminal *terminal, double due_ms)
{
    double first_speed = present_speed();
    bool had_ended = replay_ended();

    for (int step = 0; step < STEPS_PER_TURN && can_step(terminal, due_ms); step++) {
        machine_step();
        due_ms -= 1;
        if (hurry_s > 0)
            hurry_s = fmax(hurry_s - BODY_STEP_S, 0);

        /* What was due at one speed is not made up for at another. */
        if (present_speed() != first_speed)
            due_ms = 0;
    }

    if (replay_ended() && !had_ended)
        puts("replay ended");

    /* In real time no step is ever skipped. At a higher speed the backlog is one real second at most. */
    if (speed > 1)
        due_ms = fmin(due_ms, MS_PER_S * present_speed());
    return due_ms;
}

static int sleep_ms(const struct terminal *terminal, double due_ms)
{
    if (can_step(terminal, due_ms))
        return 0;
    if (machine_idle() || !terminal->host_open)
        return IDLE_SLEEP_MS;
    return BUSY_SLEEP_MS;
}

static void wait_for_work(const struct terminal *terminal, struct console *console, double due_ms)
{
    enum { TERMINAL, CONSOLE };
    struct pollfd fds[] = {
        [TERMINAL] = terminal_pollfd(terminal),
        [CONSOLE] = {.fd = console->fd, .events = POLLIN},
    };

    int ready = poll(fds, COUNT_OF(fds), sleep_ms(terminal, due_ms));
    if (ready > 0 && fds[CONSOLE].revents)
        console_read(console);
}

/* Closes or opens the terminal, as the key `unplugged` asks. Returns 0 or a negative errno. */
static int apply_unplugged(struct terminal *terminal)
{
    if (unplugged) {
        terminal_close(terminal);
        return 0;
    }
    if (terminal->fd < 0)
        return terminal_open(terminal);
    return 0;
}

int loop_run(struct terminal *terminal)
{
    struct console console = {.fd = STDIN_FILENO};
    double start_ms = now_ms();
    double last_ms = start_ms;
    double due_ms = 0;

    while (!stopping) {
        int error = apply_unplugged(terminal);
        if (error)
            return error;

        /* The time slept passes first, so that a command takes effect when it came and no earlier. */
        double time_ms = now_ms();
        due_ms += (time_ms - last_ms) * present_speed() * (1 + drift_ppm / PPM_PER_WHOLE);
        last_ms = time_ms;
        due_ms = run_steps(terminal, due_ms);

        terminal_receive(terminal);
        machine_serve_link((uint64_t)(time_ms - start_ms));
        terminal_send(terminal);

        double speed_before = speed;
        wait_for_work(terminal, &console, due_ms);
        if (speed != speed_before)
            due_ms = 0;
    }
    return 0;
}
