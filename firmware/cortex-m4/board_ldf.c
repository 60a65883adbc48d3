/* The laser Doppler board on the MPS2, which has no converters, DACs or heaters. A timer ends each block,
 * as a converter's DMA would, and the samples are stand-ins. */
#include "firmware/cortex-m4/port.h"
#include "firmware/ldf/test_signal.h"
#include "protocol/time_units.h"

enum { BLOCK_US = LDF_BLOCK_LENGTH * US_PER_S / LDF_SAMPLE_RATE_HZ };

static struct ldf_block blocks[2];
static volatile uint32_t blocks_ended;
static uint32_t blocks_seen;
static uint16_t dac_codes[LDF_LASER_EXTERNAL + 1]; /* the external laser's stays 0 */
static bool supplies;

bool hal_i2c_write(uint8_t address, const uint8_t *bytes, size_t size)
{
    bool is_dac = address == LDF_DAC_ADDRESS_A || address == LDF_DAC_ADDRESS_B;
    if (!is_dac || size != sizeof(uint16_t))
        return false;

    enum ldf_laser laser = address == LDF_DAC_ADDRESS_A ? LDF_LASER_A : LDF_LASER_B;
    dac_codes[laser] = (uint16_t)((bytes[0] << 8) | bytes[1]);
    return true;
}

void ldf_hal_enable_laser(enum ldf_laser laser, bool on)
{
    port_set_line(laser, on);
}

bool ldf_hal_laser_warm(enum ldf_laser laser)
{
    (void)laser;
    return supplies;
}

void ldf_hal_enable_supplies(bool on)
{
    supplies = on;
}

bool ldf_hal_connected(void)
{
    return true;
}

bool ldf_hal_mimic_original(void)
{
    return false;
}

static void end_block(void)
{
    blocks_ended++;
}

void ldf_hal_sample(bool on)
{
    port_timer_stop();
    blocks_seen = 0;
    blocks_ended = 0;
    if (on)
        port_timer_start(BLOCK_US, end_block);
}

static enum ldf_laser lit_laser(void)
{
    if (port_line(LDF_LASER_A))
        return LDF_LASER_A;
    if (port_line(LDF_LASER_B))
        return LDF_LASER_B;
    return LDF_LASER_EXTERNAL;
}

const struct ldf_block *ldf_hal_take_block(void)
{
    if (blocks_seen == blocks_ended)
        return NULL;
    blocks_seen = blocks_ended;

    struct ldf_block *block = &blocks[blocks_seen % 2];
    block->index = blocks_seen - 1;

    enum ldf_laser lit = lit_laser();
    test_signal_fill(block, lit, dac_codes[lit]);
    return block;
}

int main(void)
{
    port_run(&ldf_firmware);
}
