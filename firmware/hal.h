/* The hardware that every board program needs: a tick, a UART, I2C and a restart. A port (simulator/,
 * firmware/cortex-m4/) implements it. A board's converters and lines are in its own firmware/BOARD/hal.h,
 * whose names carry the board's prefix because the simulator links all boards into one program. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A board program. It never blocks: the port owns the main loop and the interrupts. */
struct firmware {
    uint32_t baud;
    void (*start)(void); /* after every reset; must set all of the program's state anew */
    void (*poll)(void);  /* after every interrupt, so at least once a millisecond */
};

/* The 1 ms tick since the last reset, from the crystal that also paces the converters. It wraps. */
uint32_t hal_ms(void);

/* The tick for keepalives and time-outs. On hardware it is hal_ms(); a simulator that runs faster than
 * real time keeps this one on the host's pace. */
uint32_t hal_link_ms(void);

/* Returns how many received bytes it copied, 0 if none are waiting. */
size_t hal_uart_read(uint8_t *bytes, size_t capacity);

/* Queues all of the bytes or, if the queue is full, none: a frame is never cut. */
bool hal_uart_write(const uint8_t *bytes, size_t size);

/* One transfer to the device with this address byte. True if every byte was acknowledged. */
bool hal_i2c_write(uint8_t address, const uint8_t *bytes, size_t size);

/* Resets the processor, with every output line low. It may return; poll() must then return too. */
void hal_restart(void);
