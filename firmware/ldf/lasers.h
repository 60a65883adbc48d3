/* The only code that touches the lasers' enable lines and DACs. A laser is enabled only while its DAC
 * is known to hold a code that was asked for, and never both at once. */
#pragma once

#include "firmware/ldf/hal.h"

struct lasers {
    enum ldf_laser lit;     /* LDF_LASER_EXTERNAL for neither */
    bool armed[LDF_LASERS]; /* its DAC acknowledged the last code */
};

/* Disables both and turns their DACs to dark. This is also the first call after a reset. */
void lasers_off(struct lasers *lasers);

/* False, with that laser off, if the power is above its maximum or the DAC does not acknowledge. */
bool lasers_set_power(struct lasers *lasers, enum ldf_laser laser, uint8_t power_mw);

/* Lights this laser alone, if it is armed. LDF_LASER_EXTERNAL lights neither. */
void lasers_select(struct lasers *lasers, enum ldf_laser laser);
