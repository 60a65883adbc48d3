/* From reset to main(). */
#include <string.h>

#include "firmware/cortex-m4/mps2.h"
#include "firmware/hal.h"

/* The linker script defines these. */
extern char link_stack_top[], link_data_image[], link_data_start[], link_data_end[];
extern char link_bss_start[], link_bss_end[];

int main(void);

void startup_reset(void)
{
    /* The barriers make sure that the FPU is on before any instruction uses it. */
    cortex_cpacr |= CPACR_ALLOW_FPU;
    __asm__ volatile("dsb\n isb" ::: "memory");

    memcpy(link_data_start, link_data_image, (uintptr_t)link_data_end - (uintptr_t)link_data_start);
    memset(link_bss_start, 0, (uintptr_t)link_bss_end - (uintptr_t)link_bss_start);

    main();
    hal_restart();
}

/* A fault restarts the board instead of halting it, since a halt would leave a laser on. */
__attribute__((section(".vectors"), used)) static const struct {
    void *stack_top;
    void (*reset)(void);
    void (*faults[5])(void); /* non-maskable interrupt; hard, memory, bus and usage fault */
    void (*unused[8])(void);
    void (*tick)(void);
    void (*irqs[IRQ_COUNT])(void);
} vectors = {
    .stack_top = link_stack_top,
    .reset = startup_reset,
    .faults = {hal_restart, hal_restart, hal_restart, hal_restart, hal_restart},
    .tick = port_on_tick,
    .irqs =
        {
            [IRQ_UART_RECEIVE] = uart_on_receive,
            [IRQ_UART_SEND] = uart_on_send,
            [IRQ_TIMER] = port_on_timer,
        },
};
