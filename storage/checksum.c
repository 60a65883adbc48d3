#include "storage/checksum.h"

#include <zlib.h>

#include "storage/blob_numbers.h"

size_t checksum_append(uint8_t *bytes, size_t size)
{
    bytes_put(bytes + size, crc32_z(0, bytes, size), CHECKSUM_SIZE);
    return size + CHECKSUM_SIZE;
}

bool checksum_matches(const uint8_t *bytes, size_t size)
{
    if (size < CHECKSUM_SIZE)
        return false;
    size -= CHECKSUM_SIZE;
    return bytes_get(bytes + size, CHECKSUM_SIZE) == crc32_z(0, bytes, size);
}
