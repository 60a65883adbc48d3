/* An open port of any kind: bytes in and out on the loop, until it fails or is closed. */
#pragma once

#include <uv.h>

#include "base/problem.h"
#include "daemon/ports/address.h"
#include "protocol/line.h"

/* None of these is called while the transport is being opened, from inside `send`, or after `close`. */
struct transport_listener {
    void *context;
    void (*opened)(void *context);
    void (*received)(void *context, const uint8_t *bytes, size_t size);
    /* The listener closes the transport, at once. */
    void (*failed)(void *context, const struct problem *problem);
};

struct transport_request {
    uv_loop_t *loop;
    struct usb_bus *usb;
    struct port_address address;
    struct line_settings line;
    bool keep_early_bytes; /* else what already waits in a terminal is discarded */
    struct transport_listener listener;
};

/* The first member of each kind's own struct. */
struct transport {
    struct transport_listener listener;
    bool ready;       /* it opened at once. `opened` is then called only by a replay, where its capture has an
                         opening */
    bool has_packets; /* each `received` is exactly one report */
    /* Never blocks. What a stuck port cannot take is dropped: drivers repeat what matters. */
    void (*send)(struct transport *transport, const void *bytes, size_t size);
    /* Frees it, now or once the loop has let go of it. */
    void (*close)(struct transport *transport);
    /* Optional: delivers what is waiting, even while paused. */
    void (*drain)(struct transport *transport);
    /* Optional: leaves bytes in the port, which holds back a sender that can wait. */
    void (*pause)(struct transport *transport, bool paused);
    /* Optional: the port's name now leads somewhere else. */
    bool (*moved)(struct transport *transport);
};

/* One for each kind of port. On a failure, each returns NULL and sets the problem. */
struct transport *terminal_open(const struct transport_request *request, struct problem *problem);
struct transport *tcp_open(const struct transport_request *request, struct problem *problem);
struct transport *usb_open(const struct transport_request *request, struct problem *problem);
struct transport *replay_open(const struct transport_request *request, struct problem *problem);
