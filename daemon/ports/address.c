#include "daemon/ports/address.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* Of 65535, in decimal and in hex. */
enum { MAX_PORT_DIGITS = 5, MAX_USB_ID_DIGITS = 4 };

bool split_host_port(const char *text, char *host, size_t host_size, int *port)
{
    const char *colon = strrchr(text, ':');
    if (!colon)
        return false;

    const char *number = colon + 1;
    size_t digits = strspn(number, "0123456789");
    if (digits == 0 || digits > MAX_PORT_DIGITS || number[digits] != '\0')
        return false;
    *port = (int)strtol(number, NULL, 10);

    size_t length = (size_t)(colon - text);
    bool has_brackets = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    if (has_brackets) {
        text++;
        length -= 2;
    }
    snprintf(host, host_size, "%.*s", (int)length, text);

    return length > 0 && length < host_size && *port <= UINT16_MAX;
}

/* Returns what follows the number, or NULL. */
static const char *parse_usb_id(const char *text, uint16_t *id)
{
    text_skip_prefix(&text, "0x");

    size_t digits = strspn(text, "0123456789abcdefABCDEF");
    if (digits == 0 || digits > MAX_USB_ID_DIGITS)
        return NULL;
    *id = (uint16_t)strtoul(text, NULL, 16);
    return text + digits;
}

/* VID:PID, VID:PID:SERIAL or VID:PID@SOCKET */
static bool parse_usb(const char *text, struct port_address *address)
{
    const char *rest = parse_usb_id(text, &address->vendor);
    if (!rest || *rest != ':')
        return false;
    rest = parse_usb_id(rest + 1, &address->product);
    if (!rest)
        return false;
    if (*rest == '\0')
        return true;

    const char *socket = text_after_prefix(rest, "@");
    if (socket) {
        snprintf(address->socket, sizeof address->socket, "%s", socket);
        return *socket != '\0' && strlen(socket) < sizeof address->socket;
    }

    const char *serial = text_after_prefix(rest, ":");
    if (!serial || *serial == '\0')
        return false;
    snprintf(address->text, sizeof address->text, "%s", serial);
    return true;
}

/* HOST:PORT */
static bool parse_tcp(const char *text, struct port_address *address)
{
    if (!split_host_port(text, address->text, sizeof address->text, &address->tcp_port))
        return false;
    return address->tcp_port > 0;
}

static bool has_control_character(const char *text)
{
    for (const char *c = text; *c; c++) {
        if ((unsigned char)*c < ' ')
            return true;
    }
    return false;
}

bool port_address_parse(const char *name, struct port_address *address, struct problem *problem)
{
    *address = (struct port_address){.kind = PORT_TERMINAL};
    if (*name == '\0' || strlen(name) >= sizeof address->text || has_control_character(name))
        return problem_invalid(
            problem, "port",
            "port must be a terminal's path, usb:VID:PID[:SERIAL] or tcp:HOST:PORT, in at most 255 bytes");

    const char *usb = text_after_prefix(name, "usb:");
    const char *tcp = text_after_prefix(name, "tcp:");
    const char *replay = text_after_prefix(name, "replay:");
    if (usb) {
        address->kind = PORT_USB;
        if (!parse_usb(usb, address))
            return problem_invalid(
                problem, "port",
                "port \"%s\" must be usb:VID:PID[:SERIAL] or usb:VID:PID@SOCKET, such as usb:0403:6001",
                name);
    } else if (tcp) {
        address->kind = PORT_TCP;
        if (!parse_tcp(tcp, address))
            return problem_invalid(problem, "port",
                                   "port \"%s\" must be tcp:HOST:PORT, with a port from 1 to 65535", name);
    } else if (replay) {
        address->kind = PORT_REPLAY;
        snprintf(address->text, sizeof address->text, "%s", replay);
    } else {
        snprintf(address->text, sizeof address->text, "%s", name);
    }
    return true;
}
