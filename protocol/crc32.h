/* The CRC-32 of Ethernet and zlib, which most languages and microcontrollers have built in. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint32_t crc32_of(const uint8_t *bytes, size_t size);
