#include "daemon/ports/usb_device.h"

#include "daemon/ports/inventory.h"

static bool explain_error(const struct port_address *address, int error, struct problem *problem)
{
    unsigned vendor = address->vendor;
    unsigned product = address->product;

    switch (error) {
    case LIBUSB_ERROR_NO_DEVICE:
        return problem_set(problem, "port_missing",
                           "no USB device %04x:%04x%s%s is plugged in: see `perfusionctl ports`", vendor,
                           product, address->text[0] ? " with serial number " : "", address->text);
    case LIBUSB_ERROR_ACCESS:
        return problem_set(problem, "port_permission",
                           "no permission to open USB device %04x:%04x: give it to the daemon's group with a "
                           "udev rule (see perfusiond(8))",
                           vendor, product);
    case LIBUSB_ERROR_BUSY:
        return problem_set(problem, "port_in_use",
                           "USB device %04x:%04x is in use: close the program that has it, or remove the "
                           "other device on this port",
                           vendor, product);
    case LIBUSB_ERROR_NOT_SUPPORTED:
        return problem_set(
            problem, "port_error",
            "USB device %04x:%04x has no interrupt or bulk endpoint of a board's kind: check its identity",
            vendor, product);
    default:
        return problem_set(problem, "port_error", "USB device %04x:%04x cannot be opened: %s", vendor,
                           product, libusb_strerror(error));
    }
}

int usb_endpoint_type(const struct libusb_endpoint_descriptor *endpoint)
{
    return endpoint->bmAttributes & LIBUSB_TRANSFER_TYPE_MASK;
}

/* Claiming a keyboard, a mouse, a disk or a hub would take it away from the computer. */
static bool serves_the_computer(const struct libusb_interface_descriptor *interface)
{
    switch (interface->bInterfaceClass) {
    case LIBUSB_CLASS_HUB:
    case LIBUSB_CLASS_MASS_STORAGE:
        return true;
    case LIBUSB_CLASS_HID:
        /* Protocol 1 is a keyboard, and 2 a mouse. */
        return interface->bInterfaceProtocol != 0;
    default:
        return false;
    }
}

/* Takes the first interrupt or bulk endpoint of each direction. Returns whether there is one to read from. */
static bool find_endpoints(struct usb_device *device, const struct libusb_interface_descriptor *interface)
{
    *device = (struct usb_device){.interface = interface->bInterfaceNumber};
    if (serves_the_computer(interface))
        return false;

    for (int i = 0; i < interface->bNumEndpoints; i++) {
        const struct libusb_endpoint_descriptor *endpoint = &interface->endpoint[i];
        int type = usb_endpoint_type(endpoint);
        if (type != LIBUSB_TRANSFER_TYPE_INTERRUPT && type != LIBUSB_TRANSFER_TYPE_BULK)
            continue;

        bool is_in = (endpoint->bEndpointAddress & LIBUSB_ENDPOINT_IN) != 0;
        struct libusb_endpoint_descriptor *chosen = is_in ? &device->in : &device->out;
        if (chosen->bEndpointAddress == 0)
            *chosen = *endpoint;
    }
    return device->in.bEndpointAddress != 0 && device->in.wMaxPacketSize > 0;
}

/* Returns 0 or a libusb error, as claim() does. */
static int find_interface(struct usb_device *device, libusb_device *candidate)
{
    struct libusb_config_descriptor *config;
    int error = libusb_get_active_config_descriptor(candidate, &config);
    if (error)
        return error;

    bool found = false;
    for (int i = 0; i < config->bNumInterfaces && !found; i++) {
        const struct libusb_interface *interface = &config->interface[i];
        if (interface->num_altsetting > 0)
            found = find_endpoints(device, &interface->altsetting[0]);
    }

    libusb_free_config_descriptor(config);
    return found ? 0 : LIBUSB_ERROR_NOT_SUPPORTED;
}

static int claim(struct usb_device *device, libusb_device *candidate)
{
    int error = find_interface(device, candidate);
    if (error)
        return error;
    error = libusb_open(candidate, &device->handle);
    if (error)
        return error;

    /* The kernel binds its own driver to a HID device. */
    libusb_set_auto_detach_kernel_driver(device->handle, 1);
    error = libusb_claim_interface(device->handle, device->interface);
    if (error)
        libusb_close(device->handle);
    return error;
}

static bool has_identity(libusb_device *candidate, const struct port_address *address)
{
    struct libusb_device_descriptor identity;
    if (libusb_get_device_descriptor(candidate, &identity) != 0)
        return false;
    if (identity.idVendor != address->vendor || identity.idProduct != address->product)
        return false;

    const char *serial = address->text;
    if (serial[0] == '\0')
        return true;
    /* The serial number comes from the kernel's copy: asking the device would block the loop. */
    return inventory_usb_has_serial(libusb_get_bus_number(candidate), libusb_get_device_address(candidate),
                                    serial);
}

bool usb_device_open(struct usb_device *device, libusb_context *context, const struct port_address *address,
                     struct problem *problem)
{
    libusb_device **all;
    ssize_t count = libusb_get_device_list(context, &all);
    if (count < 0)
        return explain_error(address, (int)count, problem);

    /* Of several with this identity, the first that can be claimed is taken. */
    int error = LIBUSB_ERROR_NO_DEVICE;
    for (ssize_t i = 0; i < count && error; i++) {
        if (has_identity(all[i], address))
            error = claim(device, all[i]);
    }
    libusb_free_device_list(all, 1);

    if (error)
        return explain_error(address, error, problem);
    return true;
}

void usb_device_close(struct usb_device *device)
{
    libusb_release_interface(device->handle, device->interface);
    libusb_close(device->handle);
}
