/* A finger on a simulated button. Presses queue up, so two in quick succession stay two. */
#pragma once

#include <stdbool.h>

enum { PRESS_MS = 100 }; /* down for this long, then up for as long */

struct presses {
    int left_ms;
};

static inline void presses_add(struct presses *presses)
{
    presses->left_ms += 2 * PRESS_MS;
}

/* One millisecond passes. */
static inline void presses_step(struct presses *presses)
{
    presses->left_ms -= presses->left_ms > 0;
}

static inline bool presses_down(const struct presses *presses)
{
    return presses->left_ms % (2 * PRESS_MS) >= PRESS_MS;
}
