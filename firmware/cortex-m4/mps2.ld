/* The MPS2 AN386 board, with its memory cut down to the smallest target's, so that an image which needs
 * more than 30 KB of RAM does not link. There is no heap. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 30000
}

ENTRY(startup_reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH

    /* Lowest, so that an overflow faults instead of changing data. */
    .stack (NOLOAD) : { . += link_stack_size; link_stack_top = .; } > RAM

    .data : { link_data_start = .; *(.data*) . = ALIGN(4); link_data_end = .; } > RAM AT > FLASH
    link_data_image = LOADADDR(.data);

    .bss (NOLOAD) : { link_bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); link_bss_end = .; } > RAM
}

mps2_timer = 0x40000000;
mps2_uart = 0x40004000;
mps2_watchdog = 0x40008000;
mps2_leds = 0x40028000;
cortex_systick = 0xE000E010;
cortex_irq_enable = 0xE000E100;
cortex_irq_set_pending = 0xE000E200;
cortex_irq_priority = 0xE000E400;
cortex_aircr = 0xE000ED0C;
cortex_systick_priority = 0xE000ED23;
cortex_cpacr = 0xE000ED88;
