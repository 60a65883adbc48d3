#include "protocol/frame_lock.h"

#include <assert.h>
#include <string.h>

void frame_lock_init(struct frame_lock *lock, const struct frame_format *format)
{
    assert(format->run >= 1);
    *lock = (struct frame_lock){.format = format};
}

static void skip_byte(struct frame_lock *lock)
{
    lock->start++;
    lock->skipped++;
    lock->locked = false;
}

static void make_room(struct frame_lock *lock)
{
    /* The buffer is full of pending bytes only if the caller left frames untaken. */
    if (lock->start == 0)
        skip_byte(lock);

    lock->end -= lock->start;
    memmove(lock->bytes, lock->bytes + lock->start, lock->end);
    lock->start = 0;
}

void frame_lock_push(struct frame_lock *lock, uint8_t byte)
{
    if (lock->end == FRAME_LOCK_CAPACITY)
        make_room(lock);
    lock->bytes[lock->end++] = byte;
}

static int measure_at(const struct frame_lock *lock, size_t offset)
{
    assert(offset <= lock->end);

    if (offset == lock->end)
        return FRAME_INCOMPLETE;
    return lock->format->measure(lock->bytes + offset, lock->end - offset);
}

/* Like measure_at() for the first pending frame, but it gives a size only once a whole run is there. */
static int measure_run(const struct frame_lock *lock)
{
    const struct frame_format *format = lock->format;

    size_t offset = lock->start;
    for (int i = 0; i < format->run; i++) {
        int size = measure_at(lock, offset);
        if (size == FRAME_INCOMPLETE || size == FRAME_INVALID)
            return size;
        offset += size;
    }

    if (format->accepts_run && !format->accepts_run(lock->bytes + lock->start))
        return FRAME_INVALID;
    return measure_at(lock, lock->start);
}

static int measure_next(const struct frame_lock *lock)
{
    if (lock->locked)
        return measure_at(lock, lock->start);
    return measure_run(lock);
}

const uint8_t *frame_lock_next(struct frame_lock *lock)
{
    int size = measure_next(lock);
    while (size == FRAME_INVALID) {
        skip_byte(lock);
        size = measure_next(lock);
    }
    if (size == FRAME_INCOMPLETE)
        return NULL;

    const uint8_t *frame = lock->bytes + lock->start;
    lock->start += size;
    lock->resumed = !lock->locked;
    lock->locked = true;
    return frame;
}

uint32_t frame_lock_take_skipped(struct frame_lock *lock)
{
    uint32_t skipped = lock->skipped;
    lock->skipped = 0;
    return skipped;
}
