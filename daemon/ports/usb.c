/* A USB device's interrupt or bulk endpoints as a transport, by libusb's asynchronous interface. */
#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/ports/transport.h"
#include "daemon/ports/usb_bus.h"
#include "daemon/ports/usb_device.h"
#include "daemon/support/handle.h"
#include "protocol/time_units.h"

enum {
    /* Several reads are always submitted, so that the device is still polled while the loop is busy. */
    READS = 8,
    /* A write that finds this many under way is dropped. */
    WRITES = 8,
    SLOTS = READS + WRITES,
    /* Closing waits for the writes, so one that the device does not take must end by itself. */
    WRITE_LIMIT_MS = MS_PER_S,
};

struct usb {
    struct transport transport;
    struct usb_bus *bus;
    struct usb_device device;
    struct libusb_transfer *submitted[SLOTS]; /* the reads and then the writes; NULL in a free slot */
    uv_timer_t close_timer;                   /* closes the device from outside libusb's callbacks */
    bool closed;
};

static void on_close_timer(uv_timer_t *timer)
{
    struct usb *usb = timer->data;
    usb_device_close(&usb->device);
    uv_close((uv_handle_t *)timer, free_handle_data);
    usb_bus_release(usb->bus);
}

static void finish_closing_if_idle(struct usb *usb)
{
    if (!usb->closed)
        return;
    for (size_t slot = 0; slot < SLOTS; slot++) {
        if (usb->submitted[slot])
            return;
    }
    uv_timer_start(&usb->close_timer, on_close_timer, 0, 0);
}

static void free_transfer(struct usb *usb, struct libusb_transfer *transfer)
{
    for (size_t slot = 0; slot < SLOTS; slot++) {
        if (usb->submitted[slot] == transfer)
            usb->submitted[slot] = NULL;
    }
    libusb_free_transfer(transfer);
    finish_closing_if_idle(usb);
}

static void on_read(struct libusb_transfer *transfer)
{
    struct usb *usb = transfer->user_data;
    const struct transport_listener *listener = &usb->transport.listener;
    bool completed = transfer->status == LIBUSB_TRANSFER_COMPLETED;

    if (completed && !usb->closed && transfer->actual_length > 0)
        listener->received(listener->context, transfer->buffer, (size_t)transfer->actual_length);

    /* The listener may have closed the transport. */
    if (completed && !usb->closed) {
        int error = libusb_submit_transfer(transfer);
        if (!error)
            return;
    }

    free_transfer(usb, transfer);
    if (!usb->closed) {
        struct problem problem;
        problem_set(&problem, "port_lost", "the USB device went away or stopped answering: check its cable");
        listener->failed(listener->context, &problem);
    }
}

static void on_written(struct libusb_transfer *transfer)
{
    free_transfer(transfer->user_data, transfer);
}

/* With a zeroed buffer of its own, and no time limit. */
static struct libusb_transfer *new_transfer(struct usb *usb,
                                            const struct libusb_endpoint_descriptor *endpoint, size_t size,
                                            libusb_transfer_cb_fn done)
{
    struct libusb_transfer *transfer = allocated(libusb_alloc_transfer(0));
    unsigned char *buffer = allocated(calloc(1, size));

    /* A bulk and an interrupt transfer differ only in their type. */
    libusb_fill_bulk_transfer(transfer, usb->device.handle, endpoint->bEndpointAddress, buffer, (int)size,
                              done, usb, 0);
    transfer->type = (unsigned char)usb_endpoint_type(endpoint);
    transfer->flags = LIBUSB_TRANSFER_FREE_BUFFER;
    return transfer;
}

/* Takes the transfer. Returns 0 or a libusb error. */
static int submit(struct usb *usb, size_t slot, struct libusb_transfer *transfer)
{
    assert(slot < SLOTS && !usb->submitted[slot]);

    int error = libusb_submit_transfer(transfer);
    if (error)
        libusb_free_transfer(transfer);
    else
        usb->submitted[slot] = transfer;
    return error;
}

/* Each is for one packet. Returns 0 or a libusb error. */
static int submit_reads(struct usb *usb)
{
    const struct libusb_endpoint_descriptor *in = &usb->device.in;
    for (size_t slot = 0; slot < READS; slot++) {
        int error = submit(usb, slot, new_transfer(usb, in, in->wMaxPacketSize, on_read));
        if (error)
            return error;
    }
    return 0;
}

static void send_bytes(struct transport *transport, const void *bytes, size_t size)
{
    struct usb *usb = (struct usb *)transport;
    bool can_write = usb->device.out.bEndpointAddress != 0;
    if (!can_write || size == 0)
        return;

    size_t slot = READS;
    while (slot < SLOTS && usb->submitted[slot])
        slot++;
    if (slot == SLOTS)
        return;

    struct libusb_transfer *transfer = new_transfer(usb, &usb->device.out, size, on_written);
    memcpy(transfer->buffer, bytes, size);
    transfer->timeout = WRITE_LIMIT_MS;
    submit(usb, slot, transfer);
}

/* Writes are left to finish: the last one may be a stop. */
static void close_usb(struct transport *transport)
{
    struct usb *usb = (struct usb *)transport;
    usb->closed = true;

    for (size_t slot = 0; slot < READS; slot++) {
        if (usb->submitted[slot])
            libusb_cancel_transfer(usb->submitted[slot]);
    }
    finish_closing_if_idle(usb);
}

static struct usb *new_usb(const struct transport_request *request, struct usb_device device)
{
    struct usb *usb = NEW(struct usb);
    usb->transport = (struct transport){
        .listener = request->listener,
        .ready = true,
        .send = send_bytes,
        .close = close_usb,
        .has_packets = usb_endpoint_type(&device.in) == LIBUSB_TRANSFER_TYPE_INTERRUPT,
    };
    usb->bus = request->usb;
    usb->device = device;

    uv_timer_init(request->loop, &usb->close_timer);
    usb->close_timer.data = usb;
    usb_bus_hold(usb->bus);
    return usb;
}

struct transport *usb_open(const struct transport_request *request, struct problem *problem)
{
    int error = usb_bus_start(request->usb);
    if (error) {
        problem_set(problem, "port_missing", "this computer offers no USB: %s", libusb_strerror(error));
        return NULL;
    }

    struct usb_device device;
    if (!usb_device_open(&device, request->usb->context, &request->address, problem))
        return NULL;

    struct usb *usb = new_usb(request, device);
    error = submit_reads(usb);
    if (error) {
        problem_set(problem, "port_error", "the USB device cannot be read: %s", libusb_strerror(error));
        close_usb(&usb->transport);
        return NULL;
    }
    return &usb->transport;
}
