#include "protocol/crc32.h"

/* The remainders of four bits under the reflected polynomial 0xedb88320. Taking a byte in two steps keeps
 * the table at 64 bytes of flash instead of 1024. */
static const uint32_t remainders[16] = {
    0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
    0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
};

uint32_t crc32_of(const uint8_t *bytes, size_t size)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = (crc >> 4) ^ remainders[crc & 0xf];
        crc = (crc >> 4) ^ remainders[crc & 0xf];
    }
    return ~crc;
}
