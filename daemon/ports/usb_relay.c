#include "daemon/ports/usb_relay.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/memory.h"

enum {
    /* Several reads are always submitted, so that the device is still polled while this thread is busy. */
    READS = 8,
    /* A command that finds this many under way is dropped. */
    WRITES = 8,
    SLOTS = READS + WRITES,
    /* A command that the device has not taken after this long is stale, and is withdrawn. */
    WRITE_LIMIT_MS = MS_PER_S,
    /* At the end, the last command gets this long, as on a terminal. */
    LAST_COMMAND_MS = 500,
    /* A device that answered this lately is taken to work. It is a choice. */
    WORKING_MS = MS_PER_S,
    /* The pause after a wake-up that brought nothing, as each does on an emulated device. It is chosen far
     * below the time between two reports of a sensor. */
    IDLE_PAUSE_MS = 5,
    /* The socket, and libusb's own: its events, its timer and the device. */
    MAX_DESCRIPTORS = 8,
};

/* From the HID specification, 7.2.2. The value names an output report without a number. */
enum { HID_SET_REPORT = 0x09, HID_OUTPUT_REPORT = 0x0200 };

struct relay {
    const struct usb_device *device;
    int socket;
    struct libusb_transfer *submitted[SLOTS]; /* the reads and then the writes; NULL in a free slot */
    int64_t answered_ms;                      /* when the device last sent a packet or took a command, or 0 */
    unsigned events;                          /* transfers that came back, and commands that were taken */
    bool is_ending;                           /* the socket is shut down */
    bool is_cancelled;
    bool has_failed;
};

static void free_transfer(struct relay *relay, struct libusb_transfer *transfer)
{
    for (size_t slot = 0; slot < SLOTS; slot++) {
        if (relay->submitted[slot] == transfer)
            relay->submitted[slot] = NULL;
    }
    libusb_free_transfer(transfer);
}

static bool has_transfers(const struct relay *relay, size_t first_slot)
{
    for (size_t slot = first_slot; slot < SLOTS; slot++) {
        if (relay->submitted[slot])
            return true;
    }
    return false;
}

/* With a zeroed buffer of its own, and no time limit. */
static struct libusb_transfer *new_transfer(struct relay *relay,
                                            const struct libusb_endpoint_descriptor *endpoint, size_t size,
                                            libusb_transfer_cb_fn done)
{
    struct libusb_transfer *transfer = allocated(libusb_alloc_transfer(0));
    unsigned char *buffer = allocated(calloc(1, size));

    /* The kinds of transfer differ only in their type. */
    libusb_fill_bulk_transfer(transfer, relay->device->handle, endpoint->bEndpointAddress, buffer, (int)size,
                              done, relay, 0);
    transfer->type = (unsigned char)usb_endpoint_type(endpoint);
    transfer->flags = LIBUSB_TRANSFER_FREE_BUFFER;
    return transfer;
}

/* Takes the transfer. */
static bool submit(struct relay *relay, size_t slot, struct libusb_transfer *transfer)
{
    if (libusb_submit_transfer(transfer) != 0) {
        libusb_free_transfer(transfer);
        return false;
    }
    relay->submitted[slot] = transfer;
    return true;
}

/* From the device */

static void on_read(struct libusb_transfer *transfer)
{
    struct relay *relay = transfer->user_data;
    relay->events++;

    bool completed = transfer->status == LIBUSB_TRANSFER_COMPLETED;
    if (completed && transfer->actual_length > 0) {
        relay->answered_ms = monotonic_ms();
        /* This waits while the loop is behind, which leaves the next packets in the device. */
        send(relay->socket, transfer->buffer, (size_t)transfer->actual_length, MSG_NOSIGNAL);
    }
    if (completed && !relay->is_cancelled && libusb_submit_transfer(transfer) == 0)
        return;

    if (!relay->is_cancelled)
        relay->has_failed = true;
    free_transfer(relay, transfer);
}

/* Each is for one packet. */
static void submit_reads(struct relay *relay)
{
    const struct libusb_endpoint_descriptor *in = &relay->device->in;
    for (size_t slot = 0; slot < READS && !relay->has_failed; slot++)
        relay->has_failed = !submit(relay, slot, new_transfer(relay, in, in->wMaxPacketSize, on_read));
}

/* To the device */

static void on_written(struct libusb_transfer *transfer)
{
    struct relay *relay = transfer->user_data;
    relay->events++;
    if (transfer->status == LIBUSB_TRANSFER_COMPLETED)
        relay->answered_ms = monotonic_ms();
    free_transfer(relay, transfer);
}

/* A HID device need not have an endpoint for output. It then takes its reports as control requests. */
static struct libusb_transfer *new_set_report(struct relay *relay, const uint8_t *bytes, size_t size)
{
    static const struct libusb_endpoint_descriptor control = {.bmAttributes = LIBUSB_TRANSFER_TYPE_CONTROL};
    uint8_t type = LIBUSB_ENDPOINT_OUT | LIBUSB_REQUEST_TYPE_CLASS | LIBUSB_RECIPIENT_INTERFACE;

    struct libusb_transfer *transfer =
        new_transfer(relay, &control, LIBUSB_CONTROL_SETUP_SIZE + size, on_written);
    libusb_fill_control_setup(transfer->buffer, type, HID_SET_REPORT, HID_OUTPUT_REPORT,
                              (uint16_t)relay->device->interface, (uint16_t)size);
    memcpy(libusb_control_transfer_get_data(transfer), bytes, size);
    return transfer;
}

static void submit_write(struct relay *relay, const uint8_t *bytes, size_t size)
{
    size_t slot = READS;
    while (slot < SLOTS && relay->submitted[slot])
        slot++;
    if (slot == SLOTS)
        return;

    struct libusb_transfer *transfer;
    if (relay->device->out.bEndpointAddress != 0) {
        transfer = new_transfer(relay, &relay->device->out, size, on_written);
        memcpy(transfer->buffer, bytes, size);
    } else if (relay->device->is_hid) {
        transfer = new_set_report(relay, bytes, size);
    } else {
        return;
    }
    transfer->timeout = WRITE_LIMIT_MS;
    submit(relay, slot, transfer);
}

static void take_commands(struct relay *relay, const atomic_bool *discard)
{
    uint8_t bytes[USB_MAX_PACKET];
    ssize_t size;
    while ((size = recv(relay->socket, bytes, sizeof bytes, MSG_DONTWAIT)) > 0 && !*discard) {
        relay->events++;
        submit_write(relay, bytes, (size_t)size);
    }
    relay->is_ending = size >= 0 || errno != EAGAIN;
}

/* The thread's loop */

/* Waits for the device or the socket, for ever with -1, and handles what libusb has collected. */
static void wait_for_events(struct relay *relay, int limit_ms)
{
    libusb_context *context = relay->device->context;
    struct pollfd watched[MAX_DESCRIPTORS] = {
        {.fd = relay->is_ending ? -1 : relay->socket, .events = POLLIN}};
    size_t count = 1;
    const struct libusb_pollfd **own = libusb_get_pollfds(context);
    for (size_t i = 0; own && own[i] && count < MAX_DESCRIPTORS; i++)
        watched[count++] = (struct pollfd){.fd = own[i]->fd, .events = own[i]->events};
    libusb_free_pollfds(own);

    unsigned events_before = relay->events;
    poll(watched, count, limit_ms);
    libusb_handle_events_timeout(context, &(struct timeval){0});
    if (relay->events == events_before)
        poll(watched, 1, IDLE_PAUSE_MS);
}

/* The last command may be a stop, after which a device sends no more. Returns whether it still works. */
static bool finish_gently(struct relay *relay)
{
    int64_t deadline_ms = monotonic_ms() + LAST_COMMAND_MS;
    while (!relay->has_failed && has_transfers(relay, READS) && monotonic_ms() < deadline_ms)
        wait_for_events(relay, IDLE_PAUSE_MS);

    bool is_stuck = relay->has_failed || has_transfers(relay, READS);
    return !is_stuck && monotonic_ms() - relay->answered_ms < WORKING_MS;
}

static void cancel_all(struct relay *relay)
{
    relay->is_ending = true;
    relay->is_cancelled = true;
    for (size_t slot = 0; slot < SLOTS; slot++) {
        if (relay->submitted[slot])
            libusb_cancel_transfer(relay->submitted[slot]);
    }
    while (has_transfers(relay, 0))
        wait_for_events(relay, -1);
}

bool usb_relay_run(const struct usb_device *device, int socket, const atomic_bool *discard)
{
    struct relay relay = {.device = device, .socket = socket};
    submit_reads(&relay);
    while (!relay.has_failed && !relay.is_ending) {
        wait_for_events(&relay, -1);
        take_commands(&relay, discard);
    }

    /* The other end learns of a failure now, whatever the rest may have to wait for. */
    shutdown(socket, SHUT_RDWR);
    bool is_heard = !*discard && finish_gently(&relay);
    cancel_all(&relay);
    return is_heard;
}
