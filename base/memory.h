/* Allocation for the daemon's small, bounded objects. Where even those cannot be had, ending at once is
 * safest: the boards switch their lasers off, and the restarted daemon goes on recording. */
#pragma once

#include <stdlib.h>
#include <uv.h>

static inline void *must_have(void *memory)
{
    if (!memory)
        abort();
    return memory;
}

#define NEW(type) ((type *)must_have(calloc(1, sizeof(type))))

/* The close callback of an object's only handle, whose `data` is the object. */
static inline void free_handle_data(uv_handle_t *handle)
{
    free(handle->data);
}
