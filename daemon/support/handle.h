/* Closing libuv's handles. */
#pragma once

#include <stdlib.h>
#include <uv.h>

/* The close callback of an object's only handle, whose `data` is the object. */
static inline void free_handle_data(uv_handle_t *handle)
{
    free(handle->data);
}
