/* A simulated push button. Presses queue up, so two in quick succession stay two. */
#pragma once

#include <stdbool.h>

/* A press holds the button down for this long, as a quick finger might, then leaves it up for as long. */
enum { PUSH_BUTTON_MS = 100 };

struct push_button {
    int left_ms; /* until the last queued press is over */
};

static inline void push_button_press(struct push_button *button)
{
    button->left_ms += 2 * PUSH_BUTTON_MS;
}

/* One millisecond passes. */
static inline void push_button_step(struct push_button *button)
{
    if (button->left_ms > 0)
        button->left_ms--;
}

static inline bool push_button_is_down(const struct push_button *button)
{
    return button->left_ms % (2 * PUSH_BUTTON_MS) >= PUSH_BUTTON_MS;
}
