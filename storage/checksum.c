#include "storage/checksum.h"

#include <zlib.h>

#include "storage/blob_numbers.h"

size_t checksum_append(uint8_t *bytes, size_t size)
{
    uint64_t sum = crc32_z(0, bytes, size);
    bytes_put(bytes + size, sum, CHECKSUM_SIZE);
    return size + CHECKSUM_SIZE;
}

bool checksum_matches(const uint8_t *bytes, size_t size)
{
    if (size < CHECKSUM_SIZE)
        return false;

    size_t content_size = size - CHECKSUM_SIZE;
    uint64_t stored_sum = bytes_get(bytes + content_size, CHECKSUM_SIZE);
    return stored_sum == crc32_z(0, bytes, content_size);
}
