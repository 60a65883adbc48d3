/* The tissue oximeter on the MPS2, which has no converter, DACs, button or card. The button is pressed once
 * after a reset, and the detector sees a fixed share of each LED's drive. */
#include "firmware/cortex-m4/port.h"
#include "firmware/nirs/hal.h"

enum { PRESS_MS = 100, AMBIENT_COUNTS = 40, RIPPLE_COUNTS = 3 };

static uint16_t dac_codes[2];

bool nirs_hal_button(void)
{
    static bool released;
    released |= hal_ms() > PRESS_MS;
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
    nirs_on_sample(AMBIENT_COUNTS + ripple + dac_codes[0] / 2 + dac_codes[1] * 3 / 4);
}

int main(void)
{
    port_timer_start(1000000 / NIRS_SAMPLE_RATE_HZ, convert);
    port_run(&nirs_firmware);
}
