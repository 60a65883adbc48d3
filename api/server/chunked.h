/* Decodes a request body sent with `Transfer-Encoding: chunked`, which libwebsockets passes on as it is. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* A zeroed struct is at the body's start. */
struct chunked {
    enum {
        CHUNKED_SIZE_START,
        CHUNKED_SIZE,
        CHUNKED_EXTENSION,
        CHUNKED_DATA,
        CHUNKED_DATA_END,
        CHUNKED_TRAILER_START,
        CHUNKED_TRAILER,
        CHUNKED_DONE,
        CHUNKED_BROKEN,
    } state;
    uint64_t remaining;
};

/* Decodes in place, and returns the length of the data now at the start of `bytes`. */
size_t chunked_decode(struct chunked *decoder, char *bytes, size_t length);
