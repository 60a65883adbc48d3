/* A port's name, taken apart: PATH, usb:VID:PID[:SERIAL|@SOCKET], tcp:HOST:PORT or replay:FILE. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/problem.h"

enum { PORT_TEXT_SIZE = 256, USB_SOCKET_SIZE = 96 };

enum port_kind { PORT_TERMINAL, PORT_USB, PORT_TCP, PORT_REPLAY };

struct port_address {
    enum port_kind kind;
    char text[PORT_TEXT_SIZE]; /* the path, the host, or the USB serial number (empty for any) */
    uint16_t vendor, product;
    char socket[USB_SOCKET_SIZE]; /* empty for any */
    int tcp_port;
};

bool port_address_parse(const char *name, struct port_address *address, struct problem *problem);

/* "HOST:PORT" or "[IPv6]:PORT", with a port from 0 to 65535. */
bool split_host_port(const char *text, char *host, size_t host_size, int *port);
