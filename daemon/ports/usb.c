/* A USB device's interrupt or bulk endpoints as a transport, by libusb's asynchronous interface. */
#include <string.h>

#include "base/memory.h"
#include "daemon/ports/transport.h"
#include "daemon/ports/usb_bus.h"
#include "daemon/ports/usb_device.h"
#include "daemon/support/handle.h"

/* Several reads are always posted, so that the device is still polled while the loop is busy. */
enum { READS = 8, WRITES = 8, WRITE_LIMIT_MS = 1000 };

struct usb {
    struct transport transport;
    struct usb_bus *bus;
    struct usb_device device;
    struct libusb_transfer *posted[READS + WRITES];
    uv_timer_t farewell; /* closes the device from outside libusb's callbacks */
    bool closed;
};

static void on_farewell(uv_timer_t *timer)
{
    struct usb *usb = timer->data;
    usb_device_close(&usb->device);
    uv_close((uv_handle_t *)timer, free_handle_data);
    usb_bus_release(usb->bus);
}

static void finish_when_idle(struct usb *usb)
{
    for (size_t i = 0; i < READS + WRITES; i++) {
        if (usb->posted[i])
            return;
    }
    if (usb->closed)
        uv_timer_start(&usb->farewell, on_farewell, 0, 0);
}

static void retire(struct usb *usb, struct libusb_transfer *transfer)
{
    for (size_t i = 0; i < READS + WRITES; i++) {
        if (usb->posted[i] == transfer)
            usb->posted[i] = NULL;
    }
    libusb_free_transfer(transfer);
    finish_when_idle(usb);
}

static void on_read(struct libusb_transfer *transfer)
{
    struct usb *usb = transfer->user_data;
    const struct transport_listener *listener = &usb->transport.listener;
    bool completed = transfer->status == LIBUSB_TRANSFER_COMPLETED;
    if (completed && !usb->closed && transfer->actual_length > 0)
        listener->received(listener->context, transfer->buffer, (size_t)transfer->actual_length);
    if (completed && !usb->closed && libusb_submit_transfer(transfer) == 0)
        return;
    retire(usb, transfer);
    if (usb->closed)
        return;
    struct problem problem;
    problem_set(&problem, "port_lost", "the USB device went away or stopped answering: check its cable");
    listener->failed(listener->context, &problem);
}

static void on_written(struct libusb_transfer *transfer)
{
    retire(transfer->user_data, transfer);
}

/* A write where there are `bytes`, else a read of one packet. */
static int post(struct usb *usb, size_t slot, const void *bytes, size_t size)
{
    const struct libusb_endpoint_descriptor *endpoint = bytes ? &usb->device.out : &usb->device.in;
    struct libusb_transfer *transfer = allocated(libusb_alloc_transfer(0));
    unsigned char *buffer = allocated(calloc(1, size));
    if (bytes)
        memcpy(buffer, bytes, size);
    libusb_fill_bulk_transfer(transfer, usb->device.handle, endpoint->bEndpointAddress, buffer, (int)size,
                              bytes ? on_written : on_read, usb, bytes ? WRITE_LIMIT_MS : 0);
    transfer->type = (unsigned char)usb_endpoint_type(endpoint);
    transfer->flags = LIBUSB_TRANSFER_FREE_BUFFER;
    int error = libusb_submit_transfer(transfer);
    if (error)
        libusb_free_transfer(transfer);
    else
        usb->posted[slot] = transfer;
    return error;
}

static void send_bytes(struct transport *transport, const void *bytes, size_t size)
{
    struct usb *usb = (struct usb *)transport;
    size_t slot = READS;
    while (slot < READS + WRITES && usb->posted[slot])
        slot++;
    if (slot < READS + WRITES && usb->device.out.bEndpointAddress && size > 0)
        post(usb, slot, bytes, size);
}

/* Writes are left to finish: the last one may be a stop. */
static void close_usb(struct transport *transport)
{
    struct usb *usb = (struct usb *)transport;
    usb->closed = true;
    for (size_t i = 0; i < READS; i++) {
        if (usb->posted[i])
            libusb_cancel_transfer(usb->posted[i]);
    }
    finish_when_idle(usb);
}

static struct usb *create(const struct transport_request *request, struct usb_device device)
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
    uv_timer_init(request->loop, &usb->farewell);
    usb->farewell.data = usb;
    usb_bus_hold(usb->bus);
    return usb;
}

struct transport *usb_open(const struct transport_request *request, struct problem *problem)
{
    struct usb_device device;
    int error = usb_bus_start(request->usb);
    if (error) {
        problem_set(problem, "port_missing", "this computer offers no USB: %s", libusb_strerror(error));
        return NULL;
    }
    if (!usb_device_open(&device, request->usb->context, &request->address, problem))
        return NULL;
    struct usb *usb = create(request, device);
    for (size_t i = 0; i < READS && !error; i++)
        error = post(usb, i, NULL, device.in.wMaxPacketSize);
    if (!error)
        return &usb->transport;
    problem_set(problem, "port_error", "the USB device cannot be read: %s", libusb_strerror(error));
    close_usb(&usb->transport);
    return NULL;
}
