/* The tissue oximeter on the MPS2, which has no converter, DACs, button or card. The button is pressed once
 * after a reset, and the detector sees a fixed share of each LED's drive. */
#include "firmware/cortex-m4/port.h"
#include "firmware/nirs/hal.h"
#include "protocol/time_units.h"

enum {
    PRESS_MS = 100, /* longer than the button needs to settle */
    AMBIENT_COUNTS = 20,
    RIPPLE_COUNTS = 3, /* so that a slot's deviation is not 0 */
};

static uint16_t dac_codes[2];

bool nirs_hal_button(void)
{
    /* The release is remembered, since the tick wraps. */
    static bool released;
    if (hal_ms() > PRESS_MS)
        released = true;
    return !released;
}

void nirs_hal_set_dac(int led, uint16_t code)
{
    dac_codes[led] = code;
    port_set_line(led, code > 0);
}

bool nirs_hal_log_open(void)
{
    return false;
}

bool nirs_hal_log_write(const uint8_t *bytes, size_t size)
{
    (void)bytes;
    (void)size;
    return false;
}

void nirs_hal_log_close(void)
{
}

static void convert(void)
{
    static uint8_t ripple;
    ripple = (ripple + 1) % RIPPLE_COUNTS;

    int led_1_counts = dac_codes[0] / 4;
    int led_2_counts = dac_codes[1] * 3 / 8;
    nirs_on_sample((int16_t)(AMBIENT_COUNTS + ripple + led_1_counts + led_2_counts));
}

int main(void)
{
    port_timer_start(US_PER_S / NIRS_SAMPLE_RATE_HZ, convert);
    port_run(&nirs_firmware);
}
