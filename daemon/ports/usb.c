/* A USB device's interrupt or bulk endpoints as a transport. Any call of libusb may wait for the device's
 * lock in the kernel, so one job opens the device, relays its packets through a pair of sockets, and closes
 * it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/refcount.h"
#include "daemon/ports/job.h"
#include "daemon/ports/reservation.h"
#include "daemon/ports/transport.h"
#include "daemon/ports/usb_relay.h"

/* The two ends of the pair. */
enum { LOOP_END, DEVICE_END };
/* A device that sends without pause leaves the loop to the others after this many. */
enum { PACKETS_PER_TURN = 256 };

struct usb {
    struct transport transport;
    struct adapter adapter;
    int sockets[2];
    uv_poll_t poll;
    struct port_job job;
    struct refcount references; /* the poll and the job */
    bool is_open;
    bool closed;
    atomic_bool discards_output;
    struct problem open_problem; /* the job's, until it has ended */
};

static void release(struct usb *usb)
{
    if (!refcount_drop(&usb->references))
        return;
    close(usb->sockets[LOOP_END]);
    close(usb->sockets[DEVICE_END]);
    free(usb);
}

/* The job */

static void run_device(struct port_job *job)
{
    struct usb *usb = job->data;
    char name[sizeof "USB device 0000:0000"];
    snprintf(name, sizeof name, "USB device %04x:%04x", usb->adapter.identity.model.vendor,
             usb->adapter.identity.model.product);
    struct reservation *reservation = reservation_take(usb->adapter.usb_file, name, &usb->open_problem);
    if (!reservation)
        return;

    struct usb_device device = {0};
    if (usb_device_open(&device, &usb->adapter, &usb->open_problem)) {
        /* The first message says that the device is open. */
        bool has_packets = usb_endpoint_type(&device.in) == LIBUSB_TRANSFER_TYPE_INTERRUPT;
        send(usb->sockets[DEVICE_END], &has_packets, sizeof has_packets, MSG_NOSIGNAL);

        bool is_heard = usb_relay_run(&device, usb->sockets[DEVICE_END], &usb->discards_output);
        usb_device_close(&device, is_heard);
    }
    reservation_release(reservation);
}

static void on_device_ended(struct port_job *job)
{
    struct usb *usb = job->data;
    const struct transport_listener *listener = &usb->transport.listener;
    if (!usb->closed && usb->open_problem.reason)
        listener->failed(listener->context, &usb->open_problem);
    release(usb);
}

/* On the loop */

static void deliver(struct usb *usb, const uint8_t *bytes, size_t size)
{
    const struct transport_listener *listener = &usb->transport.listener;
    if (size == 0) {
        struct problem problem;
        problem_set(&problem, "port_lost", "the USB device went away or stopped answering: check its cable");
        listener->failed(listener->context, &problem);
    } else if (usb->is_open) {
        listener->received(listener->context, bytes, size);
    } else {
        usb->is_open = true;
        usb->transport.has_packets = bytes[0] != 0;
        listener->opened(listener->context);
    }
}

static void drain(struct transport *transport)
{
    struct usb *usb = (struct usb *)transport;
    for (int i = 0; i < PACKETS_PER_TURN && !usb->closed; i++) {
        uint8_t bytes[USB_MAX_PACKET];
        ssize_t size = recv(usb->sockets[LOOP_END], bytes, sizeof bytes, MSG_DONTWAIT);
        if (size < 0)
            return;
        deliver(usb, bytes, (size_t)size);
    }
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    drain(poll->data);
}

static void send_bytes(struct transport *transport, const void *bytes, size_t size)
{
    struct usb *usb = (struct usb *)transport;
    if (size > 0 && size <= USB_MAX_PACKET)
        send(usb->sockets[LOOP_END], bytes, size, MSG_DONTWAIT | MSG_NOSIGNAL);
}

static void on_poll_closed(uv_handle_t *poll)
{
    release(poll->data);
}

static void close_usb(struct transport *transport, bool discard)
{
    struct usb *usb = (struct usb *)transport;
    usb->closed = true;
    usb->discards_output = discard;
    shutdown(usb->sockets[LOOP_END], SHUT_RDWR);
    uv_close((uv_handle_t *)&usb->poll, on_poll_closed);
}

struct transport *usb_open(const struct transport_request *request, struct problem *problem)
{
    int sockets[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0) {
        problem_set(problem, "port_error", "the USB device cannot be opened: %s", strerror(errno));
        return NULL;
    }

    struct usb *usb = NEW(struct usb);
    usb->transport = (struct transport){
        .listener = request->listener,
        .send = send_bytes,
        .close = close_usb,
        .drain = drain,
    };
    usb->adapter = *request->adapter;
    memcpy(usb->sockets, sockets, sizeof sockets);
    usb->references = refcount_first();

    int error = uv_poll_init(request->loop, &usb->poll, sockets[LOOP_END]);
    if (error) {
        problem_set(problem, "port_error", "the USB device cannot be watched: %s", uv_strerror(error));
        release(usb);
        return NULL;
    }
    usb->poll.data = usb;
    uv_poll_start(&usb->poll, UV_READABLE, on_ready);

    refcount_take(&usb->references);
    usb->job.data = usb;
    port_job_start(request->loop, &usb->job, run_device, on_device_ended);
    return &usb->transport;
}
