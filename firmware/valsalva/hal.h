/* The Valsalva board's own hardware, which a port implements. */
#pragma once

#include "firmware/hal.h"
#include "protocol/valsalva.h"

/* Converts one of the six inputs: 12 bits for 0 to 3.3 V. */
uint16_t valsalva_hal_convert(enum valsalva_channel channel);

/* 0 to VALSALVA_MAX_DRIVE. */
void valsalva_hal_set_drive(enum valsalva_led led, uint16_t drive);

/* The first two switch the baseline control, as on the original. The others are ours, and move both of its
 * targets. */
enum valsalva_button {
    VALSALVA_BUTTON_OFF,
    VALSALVA_BUTTON_ON,
    VALSALVA_BUTTON_UP,
    VALSALVA_BUTTON_DOWN,
    VALSALVA_BUTTONS,
};

/* Held down now. It may bounce. */
bool valsalva_hal_button(enum valsalva_button button);

/* The display's bar: the mouth pressure, and whether it lies in the band to stay in. */
void valsalva_hal_show_pressure(int16_t mmhg, bool in_band);

extern const struct firmware valsalva_firmware;

/* Whether the baseline control is on, for a status lamp. */
bool valsalva_firmware_regulates(void);
