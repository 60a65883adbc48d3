#include "tests/firmware/rig.h"

#include <string.h>

#include "simulator/body.h"
#include "simulator/machine.h"
#include "simulator/noise.h"
#include "tests/support/unit.h"

static struct terminal terminal; /* never opened: the rig empties and fills its queues */
static void (*receiver)(const uint8_t *bytes, size_t size);
static uint64_t now_ms;

void rig_set(const char *keys)
{
    struct problem problem;
    if (!keys_apply(keys, &problem))
        fail_msg("%s", problem.message);
}

void rig_start(const struct sim_board *board, const char *keys,
               void (*receive)(const uint8_t *bytes, size_t size))
{
    keys_clear();
    keys_add(body_keys);
    keys_add(machine_keys);
    for (size_t i = 0; i < SIM_MAX_KEY_TABLES && board->keys[i]; i++)
        keys_add(board->keys[i]);
    rig_set(keys);
    noise_seed(1);
    terminal = (struct terminal){.host_open = true};
    receiver = receive;
    now_ms = 0;
    machine_start(board, &terminal);
}

void rig_send(const uint8_t *bytes, size_t size)
{
    memcpy(terminal.input + terminal.received, bytes, size);
    terminal.received += size;
}

void rig_run(unsigned ms)
{
    while (ms--) {
        machine_serve_link(++now_ms);
        machine_step();
        receiver(terminal.queue, terminal.queued);
        terminal.queued = 0;
    }
}
