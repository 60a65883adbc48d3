/* A stored block of any bytes, behind a valid checksum, must decode or be refused. */
#include <stdlib.h>
#include <string.h>

#include "storage/block.h"
#include "storage/checksum.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct layout layout = {1, 3, {CHANNEL_F32, CHANNEL_I16, CHANNEL_U32}, {1, 0, -1}};
    uint8_t *bytes = malloc(size + CHECKSUM_SIZE);
    memcpy(bytes, data, size);
    struct rows rows = {.width = 2};
    int status = block_decode(&layout, bytes, checksum_append(bytes, size), &rows);
    if ((status == 0) != (rows.count > 0))
        abort();
    rows_free(&rows);
    free(bytes);
    return 0;
}
