/* Reads the kernel's records of devices, on any thread but the loop's. A record is a folder in /sys. */
#pragma once

struct udev_device;

enum { SYSFS_TEXT_SIZE = 256 };

typedef void sysfs_visitor(struct udev_device *device, void *data);

/* Visits the subsystem's devices whose names match the shell pattern, in the order of their records. */
void sysfs_walk(const char *subsystem, const char *pattern, sysfs_visitor *visit, void *data);

/* Empty, or 0, where the record has no such attribute. */
void sysfs_text(const char *record, const char *attribute, char text[SYSFS_TEXT_SIZE]);
unsigned sysfs_number(const char *record, const char *attribute, int base);

/* For a USB device's "serial", "manufacturer" and "product". The kernel hands these out under the device's
 * lock, which is held for seconds while a driver waits for it. So each is read once, and remembered until
 * the device is unplugged. */
void sysfs_usb_text(const char *record, const char *attribute, char text[SYSFS_TEXT_SIZE]);
