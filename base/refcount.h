/* For an object that must outlive its owner until the last job or handle that points to it has finished.
 * It belongs to one thread. */
#pragma once

#include <assert.h>
#include <stdbool.h>

struct refcount {
    unsigned count;
};

/* The owner's own reference. */
static inline struct refcount refcount_first(void)
{
    return (struct refcount){.count = 1};
}

static inline void refcount_take(struct refcount *references)
{
    assert(references->count > 0);
    references->count++;
}

/* True for the last one: the caller then frees the object. */
static inline bool refcount_drop(struct refcount *references)
{
    assert(references->count > 0);
    references->count--;
    return references->count == 0;
}
