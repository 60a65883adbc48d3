/* The Cortex-M4F port, as a board's image sees it. board_NAME.c implements that board's own hal.h (and
 * hal_i2c_write, if its firmware calls it), and its main() calls port_run(). */
#pragma once

#include "firmware/hal.h"

/* Starts the tick and the UART, then polls the firmware after every interrupt. */
_Noreturn void port_run(const struct firmware *firmware);

/* The converters' timer, which has the most urgent interrupt. `handler` runs in it. */
void port_timer_start(uint32_t period_us, void (*handler)(void));
void port_timer_stop(void);

/* Output lines 0 and 1, which are the MPS2's LEDs. A reset clears them. */
void port_set_line(unsigned line, bool high);
bool port_line(unsigned line);
