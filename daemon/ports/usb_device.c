#include "daemon/ports/usb_device.h"

#include <pthread.h>

/* libusb's contexts share one listener to udev, which the first starts and the last stops. */
static pthread_mutex_t contexts_lock = PTHREAD_MUTEX_INITIALIZER;

static bool explain_error(const struct adapter *adapter, int error, struct problem *problem)
{
    unsigned vendor = adapter->identity.model.vendor;
    unsigned product = adapter->identity.model.product;

    switch (error) {
    case LIBUSB_ERROR_NO_DEVICE:
        return problem_set(problem, "port_missing", "USB device %04x:%04x is not there: plug the board in",
                           vendor, product);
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
    *device = (struct usb_device){
        .context = device->context,
        .interface = interface->bInterfaceNumber,
        .is_hid = interface->bInterfaceClass == LIBUSB_CLASS_HID,
    };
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

    /* The kernel binds its own driver to a HID device. libusb's automatic detaching would always bind it
     * again, which waits for a device that hangs. */
    device->had_kernel_driver = libusb_detach_kernel_driver(device->handle, device->interface) == 0;
    error = libusb_claim_interface(device->handle, device->interface);
    if (error)
        libusb_close(device->handle);
    return error;
}

static int find_and_claim(struct usb_device *device, const struct adapter *adapter)
{
    libusb_device **all;
    ssize_t count = libusb_get_device_list(device->context, &all);
    if (count < 0)
        return (int)count;

    int error = LIBUSB_ERROR_NO_DEVICE;
    for (ssize_t i = 0; i < count; i++) {
        bool is_wanted = libusb_get_bus_number(all[i]) == adapter->bus &&
                         libusb_get_device_address(all[i]) == adapter->address;
        if (is_wanted) {
            error = claim(device, all[i]);
            break;
        }
    }
    libusb_free_device_list(all, 1);
    return error;
}

static void end_context(struct usb_device *device)
{
    pthread_mutex_lock(&contexts_lock);
    libusb_exit(device->context);
    pthread_mutex_unlock(&contexts_lock);
}

bool usb_device_open(struct usb_device *device, const struct adapter *adapter, struct problem *problem)
{
    pthread_mutex_lock(&contexts_lock);
    int error = libusb_init(&device->context);
    pthread_mutex_unlock(&contexts_lock);
    if (error)
        return problem_set(problem, "port_missing", "this computer offers no USB: %s",
                           libusb_strerror(error));

    error = find_and_claim(device, adapter);
    if (error) {
        end_context(device);
        return explain_error(adapter, error, problem);
    }
    return true;
}

void usb_device_close(struct usb_device *device, bool restore_kernel_driver)
{
    libusb_release_interface(device->handle, device->interface);
    /* A HID device may have lost its driver at an earlier opening, which ended in silence. */
    if (restore_kernel_driver && (device->had_kernel_driver || device->is_hid))
        libusb_attach_kernel_driver(device->handle, device->interface);
    libusb_close(device->handle);
    end_context(device);
}
