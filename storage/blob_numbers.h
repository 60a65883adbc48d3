/* Little-endian numbers at any alignment, as the stored blobs hold them. These are inline because they run
 * once for every sample that is stored or read. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

#include "protocol/bytes.h"
#include "protocol/stream.h"

/* Writes the lowest `size` bytes of the value, at most 8. */
static inline void bytes_put(uint8_t *bytes, uint64_t value, size_t size)
{
    value = htole64(value);
    memcpy(bytes, &value, size);
}

static inline uint64_t bytes_get(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, bytes, size);
    return le64toh(value);
}

/* An integer must be known and within its type's range. */
static inline void bytes_put_value(uint8_t *bytes, enum channel_type type, double value)
{
    if (type == CHANNEL_F32)
        bytes_put(bytes, float_to_bits((float)value), sizeof(float));
    else if (type == CHANNEL_U32)
        bytes_put(bytes, (uint64_t)(int64_t)value, sizeof(uint32_t));
    else
        bytes_put(bytes, (uint64_t)(int64_t)value, sizeof(uint16_t));
}

static inline double bytes_get_value(const uint8_t *bytes, enum channel_type type)
{
    if (type == CHANNEL_I16)
        return (int16_t)bytes_get(bytes, sizeof(int16_t));
    if (type == CHANNEL_U16)
        return (uint16_t)bytes_get(bytes, sizeof(uint16_t));

    uint32_t bits = (uint32_t)bytes_get(bytes, sizeof(uint32_t));
    if (type == CHANNEL_U32)
        return bits;
    return float_from_bits(bits);
}

/* The whole bytes that hold so many bits. */
static inline size_t bytes_for_bits(size_t bits)
{
    return (bits + 7) / 8;
}
