/* firmware/hal.h for a test that plays the rest of a board's hardware itself. Include it once. */
#pragma once

#include "firmware/hal.h"
#include "protocol/text_command.h"
#include "tests/support/damage.h"

static struct {
    uint32_t ms;
    struct wire to_board, to_host;
} port;

uint32_t hal_ms(void)
{
    return port.ms;
}

size_t hal_uart_read(uint8_t *bytes, size_t capacity)
{
    size_t size = port.to_board.size < capacity ? port.to_board.size : capacity;
    memcpy(bytes, port.to_board.bytes, size);
    wire_lose(&port.to_board, 0, size);
    return size;
}

bool hal_uart_write(const uint8_t *bytes, size_t size)
{
    memcpy(wire_extend(&port.to_host, size), bytes, size);
    return true;
}

static void send_command(struct text_command command)
{
    text_command_encode(&command, wire_extend(&port.to_board, TEXT_COMMAND_SIZE));
}
