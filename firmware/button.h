/* Turns a push button's bouncing contact into presses. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { BUTTON_SETTLE_MS = 20 };

/* Zeroed, it is released. */
struct button {
    bool down;
    uint32_t agreed_ms; /* when the contact last agreed with `down` */
};

/* Call it at least once a millisecond. True once for each press. */
static inline bool button_pressed(struct button *button, bool contact, uint32_t now_ms)
{
    if (contact != button->down && now_ms - button->agreed_ms < BUTTON_SETTLE_MS)
        return false;
    bool pressed = contact && !button->down;
    *button = (struct button){.down = contact, .agreed_ms = now_ms};
    return pressed;
}
