/* The Valsalva board on the MPS2, which has no converter or buttons. The samples are stand-ins: a finger with
 * a pulse of 75 bpm and a ratio of ratios of 0.5, and a mouthpiece at rest. */
#include "firmware/cortex-m4/port.h"
#include "firmware/cortex-m4/stand_in.h"
#include "firmware/valsalva/hal.h"

enum {
    CENTRE = 2048,         /* the middle of the converter's range */
    IR_PULSE_COUNTS = 600, /* at a drive of VALSALVA_DEFAULT_TARGET */
    RED_PULSE_COUNTS = IR_PULSE_COUNTS / 2,
    REST_COUNT = 250, /* of the pressure sensor */
};

static uint16_t drives[VALSALVA_LEDS];

bool valsalva_hal_button(enum valsalva_button button)
{
    (void)button;
    return false;
}

void valsalva_hal_set_drive(enum valsalva_led led, uint16_t drive)
{
    drives[led] = drive;
}

void valsalva_hal_show_pressure(int16_t mmhg, bool in_band)
{
    port_set_line(0, mmhg > 0);
    port_set_line(1, in_band);
}

/* The light equals the drive, and the pulse grows in proportion to it. */
static uint16_t signal_count(enum valsalva_led led, int32_t pulse_counts)
{
    int32_t at_default_target = stand_in_pulse(hal_ms()) * pulse_counts / STAND_IN_HEIGHT;
    return (uint16_t)(CENTRE + at_default_target * drives[led] / VALSALVA_DEFAULT_TARGET);
}

uint16_t valsalva_hal_convert(enum valsalva_channel channel)
{
    const uint16_t counts[VALSALVA_CHANNELS] = {
        [VALSALVA_RED_BASELINE] = VALSALVA_DARK_COUNT + drives[VALSALVA_RED],
        [VALSALVA_RED_SIGNAL] = signal_count(VALSALVA_RED, RED_PULSE_COUNTS),
        [VALSALVA_IR_BASELINE] = VALSALVA_DARK_COUNT + drives[VALSALVA_IR],
        [VALSALVA_IR_SIGNAL] = signal_count(VALSALVA_IR, IR_PULSE_COUNTS),
        [VALSALVA_PRESSURE] = REST_COUNT,
        [VALSALVA_ECG] = CENTRE,
    };
    return counts[channel];
}

int main(void)
{
    port_run(&valsalva_firmware);
}
