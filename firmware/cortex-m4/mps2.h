/* The registers and interrupts that the port uses, of the Cortex-M4 and of Arm's MPS2 AN386 board. The
 * linker script places each block of registers. */
#pragma once

#include <stdint.h>

#define MPS2_CLOCK_HZ 25000000U

enum mps2_irq { IRQ_UART_RECEIVE = 0, IRQ_UART_SEND = 1, IRQ_TIMER = 8, IRQ_COUNT };

/* Lower is more urgent. */
enum { PRIORITY_SAMPLE = 0x00, PRIORITY_TICK = 0x20, PRIORITY_RECEIVE = 0x40, PRIORITY_SEND = 0x60 };

struct mps2_uart {
    uint32_t data, state, control, interrupts, baud_divider;
};
enum { UART_SEND = 1, UART_RECEIVE = 2 }; /* in `state`: that buffer is full; in the others: that direction */
enum { UART_SEND_INTERRUPT = 4, UART_RECEIVE_INTERRUPT = 8 };

struct mps2_timer {
    uint32_t control, value, reload, interrupt;
};
enum { TIMER_ENABLE = 1, TIMER_INTERRUPT = 8 };

struct mps2_watchdog {
    uint32_t load, value, control, feed;
};
enum { WATCHDOG_INTERRUPT = 1, WATCHDOG_RESET = 2 }; /* its interrupt is the non-maskable one */

struct cortex_systick {
    uint32_t control, reload, value;
};
enum { SYSTICK_ENABLE = 1, SYSTICK_INTERRUPT = 2, SYSTICK_CORE_CLOCK = 4 };

#define AIRCR_RESET_SYSTEM 0x05FA0004U
#define CPACR_ALLOW_FPU (0xFU << 20)

extern volatile struct mps2_uart mps2_uart;
extern volatile struct mps2_timer mps2_timer;
extern volatile struct mps2_watchdog mps2_watchdog;
extern volatile uint32_t mps2_leds;
extern volatile struct cortex_systick cortex_systick;
extern volatile uint32_t cortex_irq_enable, cortex_irq_set_pending, cortex_aircr, cortex_cpacr;
extern volatile uint8_t cortex_irq_priority[], cortex_systick_priority;

static inline void mps2_enable_irq(enum mps2_irq irq, uint8_t priority)
{
    cortex_irq_priority[irq] = priority;
    cortex_irq_enable = 1U << irq;
}

void uart_start(uint32_t baud);

/* The vector table's entries. */
void startup_reset(void);
void port_on_tick(void);
void port_on_timer(void);
void uart_on_receive(void);
void uart_on_send(void);
