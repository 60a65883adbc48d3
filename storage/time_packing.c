#include "storage/time_packing.h"

#include <assert.h>

#include "storage/blob_numbers.h"

/* These are part of the stored format, which docs/storage.md gives. */
enum {
    TIME_SIZE = 8,
    GROUP_STEPS = 128,
    GROUP_HEADER_SIZE = 2, /* the width in bits, and the size of the smallest step */
    /* Up to 7 bits of the last step wait in a word of 64, which leaves room for 56 more. Wider steps are
     * stored in full, so that each starts on a whole byte. */
    MAX_PACKED_WIDTH = 56,
    FULL_WIDTH = 64,
};

static unsigned bits_for(uint64_t value)
{
    if (value == 0)
        return 0;
    return FULL_WIDTH - (unsigned)__builtin_clzll(value);
}

/* Unsigned, so that the step between any two times fits. */
static uint64_t step_before(const int64_t *t_us)
{
    return (uint64_t)t_us[0] - (uint64_t)t_us[-1];
}

/* The number of steps in the group that starts with the step to time number `first`. */
static size_t steps_in_group(size_t first, size_t count)
{
    size_t left = count - first;
    return left < GROUP_STEPS ? left : GROUP_STEPS;
}

size_t times_size_bound(size_t count)
{
    size_t groups = count / GROUP_STEPS + 1;
    return TIME_SIZE + count * TIME_SIZE + groups * (GROUP_HEADER_SIZE + TIME_SIZE);
}

/* Writes each step's excess over `least` in `width` bits, the lowest bit first. */
static uint8_t *pack(const int64_t *t_us, size_t count, uint64_t least, unsigned width, uint8_t *bytes)
{
    uint64_t waiting = 0;
    unsigned waiting_bits = 0;

    for (size_t i = 0; i < count; i++) {
        uint64_t excess = step_before(t_us + i) - least;
        waiting |= excess << waiting_bits;
        waiting_bits += width;

        while (waiting_bits >= 8) {
            *bytes++ = (uint8_t)waiting;
            waiting >>= 8;
            waiting_bits -= 8;
        }
    }

    if (waiting_bits > 0)
        *bytes++ = (uint8_t)waiting;
    return bytes;
}

static uint8_t *encode_group(const int64_t *t_us, size_t count, uint8_t *bytes)
{
    uint64_t least = UINT64_MAX;
    uint64_t most = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t step = step_before(t_us + i);
        if (step < least)
            least = step;
        if (step > most)
            most = step;
    }

    unsigned width = bits_for(most - least);
    if (width > MAX_PACKED_WIDTH)
        width = FULL_WIDTH;
    size_t least_size = bytes_for_bits(bits_for(least));

    bytes[0] = (uint8_t)width;
    bytes[1] = (uint8_t)least_size;
    bytes += GROUP_HEADER_SIZE;
    bytes_put(bytes, least, least_size);
    return pack(t_us, count, least, width, bytes + least_size);
}

uint8_t *times_encode(const int64_t *t_us, size_t count, uint8_t *bytes)
{
    assert(count > 0);
    bytes_put(bytes, (uint64_t)t_us[0], TIME_SIZE);
    bytes += TIME_SIZE;

    for (size_t first = 1; first < count; first += GROUP_STEPS)
        bytes = encode_group(t_us + first, steps_in_group(first, count), bytes);
    return bytes;
}

/* The reverse of pack(). It goes on from the time before `t_us`. */
static const uint8_t *unpack(const uint8_t *bytes, size_t count, uint64_t least, unsigned width,
                             int64_t *t_us)
{
    /* C leaves a shift by a word's whole width undefined. */
    bool is_full_width = width == FULL_WIDTH;
    uint64_t mask = is_full_width ? UINT64_MAX : (UINT64_C(1) << width) - 1;
    uint64_t time = (uint64_t)t_us[-1];
    uint64_t waiting = 0;
    unsigned waiting_bits = 0;

    for (size_t i = 0; i < count; i++) {
        while (waiting_bits < width) {
            waiting |= (uint64_t)*bytes++ << waiting_bits;
            waiting_bits += 8;
        }

        time += least + (waiting & mask);
        t_us[i] = (int64_t)time;

        waiting = is_full_width ? 0 : waiting >> width;
        waiting_bits -= width;
    }
    return bytes;
}

static const uint8_t *decode_group(const uint8_t *bytes, const uint8_t *end, size_t count, int64_t *t_us)
{
    if (end - bytes < GROUP_HEADER_SIZE)
        return NULL;
    unsigned width = bytes[0];
    size_t least_size = bytes[1];
    bytes += GROUP_HEADER_SIZE;

    bool is_valid_width = width <= MAX_PACKED_WIDTH || width == FULL_WIDTH;
    if (!is_valid_width || least_size > TIME_SIZE)
        return NULL;
    if ((size_t)(end - bytes) < least_size + bytes_for_bits(count * width))
        return NULL;

    uint64_t least = bytes_get(bytes, least_size);
    return unpack(bytes + least_size, count, least, width, t_us);
}

const uint8_t *times_decode(const uint8_t *bytes, const uint8_t *end, size_t count, int64_t *t_us)
{
    if (end - bytes < TIME_SIZE)
        return NULL;
    t_us[0] = (int64_t)bytes_get(bytes, TIME_SIZE);
    bytes += TIME_SIZE;

    for (size_t first = 1; first < count; first += GROUP_STEPS) {
        bytes = decode_group(bytes, end, steps_in_group(first, count), t_us + first);
        if (!bytes)
            return NULL;
    }
    return bytes;
}
