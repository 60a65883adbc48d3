/* Little-endian numbers and floats in byte buffers, on a machine of any order and alignment. */
#pragma once

#include <stdint.h>
#include <string.h>

static inline uint16_t get_le16(const uint8_t *bytes)
{
    uint16_t low = bytes[0];
    uint16_t high = bytes[1];
    return (uint16_t)(low | (high << 8));
}

static inline uint32_t get_le32(const uint8_t *bytes)
{
    uint32_t low = get_le16(bytes);
    uint32_t high = get_le16(bytes + 2);
    return low | (high << 16);
}

static inline void put_le16(uint8_t *bytes, uint16_t value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void put_le32(uint8_t *bytes, uint32_t value)
{
    put_le16(bytes, (uint16_t)value);
    put_le16(bytes + 2, (uint16_t)(value >> 16));
}

static inline uint32_t float_to_bits(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline float float_from_bits(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
