/* Turns a push button's bouncing contact into presses. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The contact must stay changed for this long. The time is a choice: longer than a bounce, and shorter
 * than a press. */
enum { BUTTON_SETTLE_MS = 20 };

/* Zeroed, it is released. */
struct button {
    bool down;
    uint32_t agreed_ms; /* when the contact last agreed with `down` */
};

/* Call it at least once a millisecond. True once for each press. */
static inline bool button_pressed(struct button *button, bool contact, uint32_t now_ms)
{
    bool changed = contact != button->down;
    bool settled = now_ms - button->agreed_ms >= BUTTON_SETTLE_MS;
    if (changed && !settled)
        return false;

    bool pressed = changed && contact;
    button->down = contact;
    button->agreed_ms = now_ms;
    return pressed;
}
