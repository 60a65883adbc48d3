#include "firmware/ldf/lasers.h"

static bool write_dac(enum ldf_laser laser, uint16_t code)
{
    /* DAC7571: four zero bits for normal operation, then the code. */
    const uint8_t bytes[] = {(uint8_t)(code >> 8), (uint8_t)code};
    return hal_i2c_write(laser == LDF_LASER_A ? LDF_DAC_ADDRESS_A : LDF_DAC_ADDRESS_B, bytes, sizeof bytes);
}

void lasers_off(struct lasers *lasers)
{
    *lasers = (struct lasers){.lit = LDF_LASER_EXTERNAL};
    ldf_hal_enable_laser(LDF_LASER_A, false);
    ldf_hal_enable_laser(LDF_LASER_B, false);
    /* A second line of defence only: the enable lines have already done the job. */
    (void)write_dac(LDF_LASER_A, LDF_DAC_DARK);
    (void)write_dac(LDF_LASER_B, LDF_DAC_DARK);
}

bool lasers_set_power(struct lasers *lasers, enum ldf_laser laser, uint8_t power_mw)
{
    uint32_t max_mw = ldf_max_power_mw(laser);
    lasers->armed[laser] =
        power_mw <= max_mw && write_dac(laser, (uint16_t)((max_mw - power_mw) * LDF_DAC_DARK / max_mw));
    if (!lasers->armed[laser] && lasers->lit == laser)
        lasers_select(lasers, LDF_LASER_EXTERNAL);
    return lasers->armed[laser];
}

void lasers_select(struct lasers *lasers, enum ldf_laser laser)
{
    if (laser == lasers->lit)
        return;
    if (lasers->lit != LDF_LASER_EXTERNAL)
        ldf_hal_enable_laser(lasers->lit, false);
    lasers->lit = laser != LDF_LASER_EXTERNAL && lasers->armed[laser] ? laser : LDF_LASER_EXTERNAL;
    if (lasers->lit != LDF_LASER_EXTERNAL)
        ldf_hal_enable_laser(lasers->lit, true);
}
