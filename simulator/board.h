/* A simulated board: a firmware, and the hardware around it. One file, board_NAME.c, implements the
 * board's own hal.h and fills in this struct; boards.c lists it. */
#pragma once

#include "firmware/hal.h"
#include "simulator/keys.h"

enum { SIM_MAX_KEY_TABLES = 4 };

struct sim_board {
    const char *name; /* the daemon's driver for it */
    const char *summary;
    const struct firmware *firmware;
    const struct sim_key *keys[SIM_MAX_KEY_TABLES]; /* each key is a flag too: --warm is --set warm=1 */
    const char *replay_help;                        /* what the columns mean; NULL if it cannot replay */
    size_t replay_min_columns, replay_max_columns;
    bool replays_trend; /* see replay_expect_trend() */

    /* Puts the hardware in its state after a reset, before the firmware starts. `power_on` is true at
     * the start, when the keys are already set, and after a power cycle. */
    void (*reset)(bool power_on);
    /* One millisecond passes. The body has moved already, and the firmware is polled next. */
    void (*tick)(void);

    /* The rest is optional. */
    bool (*i2c_write)(uint8_t address, const uint8_t *bytes, size_t size);
    /* True while nothing is measured. The simulator then wakes seldom, and --speed max does not hurry. */
    bool (*idle)(void);
    /* What the hardware is really doing, as JSON members that each begin with a comma. */
    void (*print_state)(FILE *out);
};

extern const struct sim_board *const sim_boards[]; /* ends with NULL */

/* For the JSON of print_state. */
static inline const char *sim_bool_text(bool value)
{
    return value ? "true" : "false";
}

/* Whether a host has the terminal open. */
bool sim_host_present(void);
