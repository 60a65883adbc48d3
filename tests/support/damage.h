/* A byte stream under construction, and what a bad link does to one. */
#pragma once

#include <string.h>

#include "tests/support/unit.h"

struct wire {
    uint8_t bytes[16384];
    size_t size;
};

/* Makes room for `size` more bytes, and returns where they go. */
static inline uint8_t *wire_extend(struct wire *wire, size_t size)
{
    assert_true(wire->size + size <= sizeof wire->bytes);
    wire->size += size;
    return wire->bytes + wire->size - size;
}

static inline void wire_lose(struct wire *wire, size_t at, size_t count)
{
    wire->size -= count;
    memmove(wire->bytes + at, wire->bytes + at + count, wire->size - at);
}

static inline void wire_insert_junk(struct wire *wire, size_t at, size_t count, uint64_t *seed)
{
    wire_extend(wire, count);
    memmove(wire->bytes + at + count, wire->bytes + at, wire->size - count - at);
    for (size_t i = 0; i < count; i++)
        wire->bytes[at + i] = (uint8_t)random_next(seed);
}
