#include "firmware/cortex-m4/port.h"

#include "firmware/cortex-m4/mps2.h"
#include "protocol/time_units.h"

enum {
    CYCLES_PER_US = MPS2_CLOCK_HZ / US_PER_S,
    CYCLES_PER_MS = MPS2_CLOCK_HZ / MS_PER_S,
};

/* A main loop that hangs for this long resets the board. It is as long as the laser board waits for a host.
 */
enum { WATCHDOG_S = 2 };

static volatile uint32_t ticks;
static void (*volatile timer_handler)(void);

void port_on_tick(void)
{
    ticks++;
}

uint32_t hal_ms(void)
{
    return ticks;
}

uint32_t hal_link_ms(void)
{
    return ticks;
}

void hal_restart(void)
{
    mps2_leds = 0;
    cortex_aircr = AIRCR_RESET_SYSTEM;
    for (;;)
        __asm__ volatile("dsb");
}

void port_on_timer(void)
{
    mps2_timer.interrupt = 1; /* Writing clears it. */
    if (timer_handler)
        timer_handler();
}

void port_timer_start(uint32_t period_us, void (*handler)(void))
{
    timer_handler = handler;
    mps2_timer.reload = period_us * CYCLES_PER_US - 1;
    mps2_timer.control = TIMER_ENABLE | TIMER_INTERRUPT;
    mps2_enable_irq(IRQ_TIMER, PRIORITY_SAMPLE);
}

void port_timer_stop(void)
{
    timer_handler = NULL;
    mps2_timer.control = 0;
}

void port_set_line(unsigned line, bool high)
{
    uint32_t bit = 1U << line;
    if (high)
        mps2_leds |= bit;
    else
        mps2_leds &= ~bit;
}

bool port_line(unsigned line)
{
    return (mps2_leds & (1U << line)) != 0;
}

void port_run(const struct firmware *firmware)
{
    cortex_systick_priority = PRIORITY_TICK;
    cortex_systick.reload = CYCLES_PER_MS - 1;
    cortex_systick.value = 0;
    cortex_systick.control = SYSTICK_ENABLE | SYSTICK_INTERRUPT | SYSTICK_CORE_CLOCK;

    /* A program that hangs must not leave a laser on. */
    mps2_watchdog.load = WATCHDOG_S * MPS2_CLOCK_HZ;
    mps2_watchdog.control = WATCHDOG_INTERRUPT | WATCHDOG_RESET;

    uart_start(firmware->baud);
    firmware->start();

    for (;;) {
        firmware->poll();
        mps2_watchdog.feed = 1;

        /* The work of an interrupt that came just before this waits for one tick at most. */
        __asm__ volatile("wfi" ::: "memory");
    }
}
