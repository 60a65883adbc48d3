#include "simulator/machine.h"

#include <inttypes.h>

#include "simulator/body.h"
#include "simulator/replay.h"

/* A host sets up and flushes a port that it has just opened; what it is sent meanwhile is lost. */
enum { HOST_SETTLES_MS = 50 };

static struct {
    const struct sim_board *board;
    struct terminal *terminal;
    uint32_t ms; /* simulated, since the last reset */
    uint32_t restarts;
    uint64_t real_ms;          /* since the simulator started */
    uint64_t reset_real_ms;    /* its value at the last reset */
    uint64_t no_host_real_ms;  /* and when the terminal was last seen without a host */
    bool restart_due;          /* the firmware has asked for one */
    double silent, mute, deaf; /* the keys */
} machine;

static void reset(bool power_on)
{
    machine.ms = 0;
    machine.reset_real_ms = machine.real_ms;
    machine.restart_due = false;
    machine.terminal->received = 0;

    machine.board->reset(power_on);
    machine.board->firmware->start();
}

static void restart_now(bool power_on)
{
    /* The key was given on the command line, before there is anything to restart. */
    if (!machine.board)
        return;

    machine.restarts++;
    reset(power_on);
}

static void restart(void)
{
    restart_now(false);
}

static void power_cycle(void)
{
    restart_now(true);
}

const struct sim_key machine_keys[] = {
    {.name = "restart", .help = "reset the processor", .changed = restart},
    {.name = "power_cycle",
     .help = "switch the board off and on; lasers come back cold",
     .changed = power_cycle},
    {.name = "silent", .help = "no bytes pass, either way", .value = &machine.silent, .max = 1},
    {.name = "mute", .help = "no bytes pass to the host", .value = &machine.mute, .max = 1},
    {.name = "deaf", .help = "no bytes pass to the board", .value = &machine.deaf, .max = 1},
    {0},
};

uint32_t hal_ms(void)
{
    return machine.ms;
}

uint32_t hal_link_ms(void)
{
    return (uint32_t)(machine.real_ms - machine.reset_real_ms);
}

size_t hal_uart_read(uint8_t *bytes, size_t capacity)
{
    if (machine.silent || machine.deaf)
        machine.terminal->received = 0;
    return terminal_read(machine.terminal, bytes, capacity);
}

bool hal_uart_write(const uint8_t *bytes, size_t size)
{
    /* A board cannot tell that its line is cut. */
    if (machine.silent || machine.mute)
        return true;
    return terminal_write(machine.terminal, bytes, size);
}

bool hal_i2c_write(uint8_t address, const uint8_t *bytes, size_t size)
{
    if (!machine.board->i2c_write)
        return false;
    return machine.board->i2c_write(address, bytes, size);
}

void hal_restart(void)
{
    machine.restart_due = true;
}

bool sim_host_present(void)
{
    return machine.terminal->host_open && machine.real_ms - machine.no_host_real_ms >= HOST_SETTLES_MS;
}

static void poll_firmware(void)
{
    machine.board->firmware->poll();
    if (machine.restart_due)
        restart();
}

void machine_start(const struct sim_board *board, struct terminal *terminal)
{
    machine.board = board;
    machine.terminal = terminal;
    machine.restarts = 0;
    machine.real_ms = 0;
    machine.no_host_real_ms = 0;

    body_start();
    reset(true);
}

void machine_serve_link(uint64_t real_ms)
{
    machine.real_ms = real_ms;
    if (!machine.terminal->host_open)
        machine.no_host_real_ms = real_ms;
    poll_firmware();
}

void machine_step(void)
{
    machine.ms++;
    body_step();
    replay_step(BODY_STEP_S);
    machine.board->tick();
    poll_firmware();
}

bool machine_idle(void)
{
    return machine.board->idle && machine.board->idle();
}

void machine_print_state(FILE *out)
{
    fprintf(out, "{\"board\":\"%s\"", machine.board->name);
    fprintf(out, ",\"t_s\":%.3f", body.t_s);
    fprintf(out, ",\"restarts\":%" PRIu32, machine.restarts);
    fprintf(out, ",\"host\":%s", sim_bool_text(sim_host_present()));
    fprintf(out, ",\"sent_bytes\":%" PRIu64, machine.terminal->sent_bytes);
    fprintf(out, ",\"cuff_now_mmhg\":%.2f", body.cuff_mmhg);
    fprintf(out, ",\"flow\":%.2f", body.flow);

    if (replay_columns() > 0) {
        fprintf(out, ",\"replay_s\":%.3f", replay_position_s());
        fprintf(out, ",\"replay_ended\":%s", sim_bool_text(replay_ended()));
    }
    if (machine.board->print_state)
        machine.board->print_state(out);

    keys_print_json(out);
    fputs("}\n", out);
}
