#include "firmware/ldf/lasers.h"

#include <assert.h>

/* True if the DAC acknowledged the code. */
static bool write_dac(enum ldf_laser laser, uint16_t code)
{
    uint8_t address = laser == LDF_LASER_A ? LDF_DAC_ADDRESS_A : LDF_DAC_ADDRESS_B;

    /* A DAC7571 takes four zero bits for normal operation, then the code. */
    const uint8_t bytes[] = {(uint8_t)(code >> 8), (uint8_t)code};
    return hal_i2c_write(address, bytes, sizeof bytes);
}

/* The DAC is inverted: the maximum power has code 0, and no power has LDF_DAC_DARK. */
static uint16_t dac_code(uint32_t power_mw, uint32_t max_mw)
{
    assert(power_mw <= max_mw);
    return (uint16_t)((max_mw - power_mw) * LDF_DAC_DARK / max_mw);
}

void lasers_off(struct lasers *lasers)
{
    *lasers = (struct lasers){.lit = LDF_LASER_EXTERNAL};
    ldf_hal_enable_laser(LDF_LASER_A, false);
    ldf_hal_enable_laser(LDF_LASER_B, false);

    /* The enable lines have turned the lasers off. Dark DACs are a second safeguard, so a failure to
     * write them is ignored. */
    (void)write_dac(LDF_LASER_A, LDF_DAC_DARK);
    (void)write_dac(LDF_LASER_B, LDF_DAC_DARK);
}

bool lasers_set_power(struct lasers *lasers, enum ldf_laser laser, uint8_t power_mw)
{
    assert(laser == LDF_LASER_A || laser == LDF_LASER_B);

    uint8_t max_mw = ldf_max_power_mw(laser);
    bool acknowledged = false;
    if (power_mw <= max_mw)
        acknowledged = write_dac(laser, dac_code(power_mw, max_mw));

    lasers->armed[laser] = acknowledged;
    if (!acknowledged && lasers->lit == laser)
        lasers_select(lasers, LDF_LASER_EXTERNAL);
    return acknowledged;
}

void lasers_select(struct lasers *lasers, enum ldf_laser laser)
{
    if (laser == lasers->lit)
        return;

    /* The lit laser goes off first, so that the two are never on together. */
    if (lasers->lit != LDF_LASER_EXTERNAL)
        ldf_hal_enable_laser(lasers->lit, false);
    lasers->lit = LDF_LASER_EXTERNAL;

    if (laser != LDF_LASER_EXTERNAL && lasers->armed[laser]) {
        lasers->lit = laser;
        ldf_hal_enable_laser(laser, true);
    }
}
