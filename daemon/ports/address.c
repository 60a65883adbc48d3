#include "daemon/ports/address.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *after(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

bool split_host_port(const char *text, char *host, size_t host_size, int *port)
{
    const char *colon = strrchr(text, ':');
    size_t digits = colon ? strspn(colon + 1, "0123456789") : 0;
    if (digits == 0 || digits > 5 || colon[1 + digits])
        return false;
    size_t length = (size_t)(colon - text);
    if (length >= 2 && text[0] == '[' && text[length - 1] == ']') {
        text++;
        length -= 2;
    }
    *port = (int)strtol(colon + 1, NULL, 10);
    snprintf(host, host_size, "%.*s", (int)length, text);
    return length > 0 && length < host_size && *port <= UINT16_MAX;
}

/* Returns what follows the number, or NULL. */
static const char *parse_usb_id(const char *text, uint16_t *id)
{
    if (after(text, "0x"))
        text += 2;
    size_t digits = strspn(text, "0123456789abcdefABCDEF");
    if (digits < 1 || digits > 4)
        return NULL;
    *id = (uint16_t)strtoul(text, NULL, 16);
    return text + digits;
}

static bool parse_usb(const char *text, struct port_address *address)
{
    text = parse_usb_id(text, &address->vendor);
    text = text && *text == ':' ? parse_usb_id(text + 1, &address->product) : NULL;
    if (!text || (*text && (*text != ':' || !text[1])))
        return false;
    snprintf(address->text, sizeof address->text, "%s", *text ? text + 1 : "");
    return true;
}

static bool is_printable(const char *text)
{
    while ((unsigned char)*text >= ' ')
        text++;
    return !*text;
}

bool port_address_parse(const char *name, struct port_address *address, struct problem *problem)
{
    *address = (struct port_address){.kind = PORT_TERMINAL};
    if (!*name || strlen(name) >= sizeof address->text || !is_printable(name))
        return problem_invalid(
            problem, "port",
            "port must be a terminal's path, usb:VID:PID[:SERIAL] or tcp:HOST:PORT, in at most 255 bytes");
    const char *rest;
    if ((rest = after(name, "usb:"))) {
        address->kind = PORT_USB;
        return parse_usb(rest, address) ||
               problem_invalid(problem, "port",
                               "port \"%s\" must be usb:VID:PID[:SERIAL], such as usb:0403:6001", name);
    }
    if ((rest = after(name, "tcp:"))) {
        address->kind = PORT_TCP;
        return (split_host_port(rest, address->text, sizeof address->text, &address->tcp_port) &&
                address->tcp_port > 0) ||
               problem_invalid(problem, "port",
                               "port \"%s\" must be tcp:HOST:PORT, with a port from 1 to 65535", name);
    }
    if ((rest = after(name, "replay:")))
        address->kind = PORT_REPLAY;
    snprintf(address->text, sizeof address->text, "%s", rest ? rest : name);
    return true;
}
