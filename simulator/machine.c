#include "simulator/machine.h"

#include <inttypes.h>

#include "simulator/body.h"
#include "simulator/replay.h"

/* A host sets up and flushes a port that it has just opened; what it is sent meanwhile is lost. */
enum { HOST_SETTLES_MS = 50 };

static struct {
    const struct sim_board *board;
    struct terminal *terminal;
    uint32_t ms, restarts;
    uint64_t real_ms, reset_real_ms, no_host_real_ms;
    bool restart_due;
    double silent, mute, deaf;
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
    if (!machine.board)
        return; /* given on the command line */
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
    {.name = "silent",
     .help = "no bytes pass, either way",
     .value = &machine.silent,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "mute",
     .help = "no bytes pass to the host",
     .value = &machine.mute,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "deaf",
     .help = "no bytes pass to the board",
     .value = &machine.deaf,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = NULL},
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
    return machine.silent || machine.mute || terminal_write(machine.terminal, bytes, size);
}

bool hal_i2c_write(uint8_t address, const uint8_t *bytes, size_t size)
{
    return machine.board->i2c_write && machine.board->i2c_write(address, bytes, size);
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
    machine.real_ms = machine.no_host_real_ms = machine.restarts = 0;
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
    fprintf(out, "{\"board\":\"%s\",\"t_s\":%.3f,\"restarts\":%" PRIu32, machine.board->name, body.t_s,
            machine.restarts);
    fprintf(out, ",\"host\":%s,\"sent_bytes\":%" PRIu64, sim_host_present() ? "true" : "false",
            machine.terminal->sent_bytes);
    fprintf(out, ",\"cuff_now_mmhg\":%.2f,\"flow\":%.2f", body.cuff_mmhg, body.flow);
    if (replay_columns())
        fprintf(out, ",\"replay_s\":%.3f,\"replay_ended\":%s", replay_position_s(),
                replay_ended() ? "true" : "false");
    if (machine.board->print_state)
        machine.board->print_state(out);
    keys_print_json(out);
    fputs("}\n", out);
}
