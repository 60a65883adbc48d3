#include "storage/time_packing.h"

#include "storage/blob_numbers.h"

enum { GROUP_STEPS = 128, MAX_PACKED_BITS = 56 };

static unsigned bits_for(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

static uint64_t step_before(const int64_t *t_us)
{
    return (uint64_t)t_us[0] - (uint64_t)t_us[-1];
}

size_t times_size_bound(size_t count)
{
    return 8 + 8 * count + (count / GROUP_STEPS + 1) * 10;
}

static uint8_t *pack(const int64_t *t_us, size_t count, uint64_t least, unsigned width, uint8_t *bytes)
{
    uint64_t waiting = 0;
    unsigned bits = 0;
    for (size_t i = 0; i < count; i++) {
        waiting |= (step_before(t_us + i) - least) << bits;
        for (bits += width; bits >= 8; bits -= 8, waiting >>= 8)
            *bytes++ = (uint8_t)waiting;
    }
    if (bits > 0)
        *bytes++ = (uint8_t)waiting;
    return bytes;
}

static uint8_t *encode_group(const int64_t *t_us, size_t count, uint8_t *bytes)
{
    uint64_t least = UINT64_MAX, most = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t step = step_before(t_us + i);
        least = step < least ? step : least;
        most = step > most ? step : most;
    }
    /* A width of 64 starts every step on a whole byte, so that none straddles more than 64 bits. */
    unsigned width = bits_for(most - least) > MAX_PACKED_BITS ? 64 : bits_for(most - least);
    unsigned least_size = (bits_for(least) + 7) / 8;
    *bytes++ = (uint8_t)width;
    *bytes++ = (uint8_t)least_size;
    bytes_put(bytes, least, least_size);
    return pack(t_us, count, least, width, bytes + least_size);
}

uint8_t *times_encode(const int64_t *t_us, size_t count, uint8_t *bytes)
{
    bytes_put(bytes, (uint64_t)t_us[0], 8);
    bytes += 8;
    for (size_t i = 1; i < count; i += GROUP_STEPS)
        bytes = encode_group(t_us + i, count - i < GROUP_STEPS ? count - i : GROUP_STEPS, bytes);
    return bytes;
}

static const uint8_t *unpack(const uint8_t *bytes, size_t count, uint64_t least, unsigned width,
                             int64_t *t_us)
{
    uint64_t mask = width == 64 ? UINT64_MAX : (UINT64_C(1) << width) - 1;
    uint64_t waiting = 0, time = (uint64_t)t_us[-1];
    unsigned bits = 0;
    for (size_t i = 0; i < count; i++) {
        for (; bits < width; bits += 8)
            waiting |= (uint64_t)*bytes++ << bits;
        time += least + (waiting & mask);
        t_us[i] = (int64_t)time;
        waiting = width == 64 ? 0 : waiting >> width;
        bits -= width;
    }
    return bytes;
}

static const uint8_t *decode_group(const uint8_t *bytes, const uint8_t *end, size_t count, int64_t *t_us)
{
    if (end - bytes < 2)
        return NULL;
    unsigned width = bytes[0], least_size = bytes[1];
    bytes += 2;
    if ((width > MAX_PACKED_BITS && width != 64) || least_size > 8 ||
        (size_t)(end - bytes) < least_size + (count * width + 7) / 8)
        return NULL;
    return unpack(bytes + least_size, count, bytes_get(bytes, least_size), width, t_us);
}

const uint8_t *times_decode(const uint8_t *bytes, const uint8_t *end, size_t count, int64_t *t_us)
{
    if (end - bytes < 8)
        return NULL;
    t_us[0] = (int64_t)bytes_get(bytes, 8);
    bytes += 8;
    for (size_t i = 1; bytes && i < count; i += GROUP_STEPS)
        bytes = decode_group(bytes, end, count - i < GROUP_STEPS ? count - i : GROUP_STEPS, t_us + i);
    return bytes;
}
