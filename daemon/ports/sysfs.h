/* Reads the kernel's records of devices, on any thread but the loop's. A record is a folder in /sys. */
#pragma once

enum { SYSFS_TEXT_SIZE = 256 };

typedef void sysfs_visitor(const char *name, const char *record, void *data);

/* Visits the devices of a bus or class, such as /sys/class/tty, whose names match the extended shell pattern.
 * A missing port is looked for twice a second, and libudev would resolve every device's path first. */
void sysfs_walk(const char *folder, const char *pattern, sysfs_visitor *visit, void *data);

/* Empty, or 0, where the record has no such attribute. */
void sysfs_text(const char *record, const char *attribute, char text[SYSFS_TEXT_SIZE]);
unsigned sysfs_number(const char *record, const char *attribute, int base);

/* For a USB device's "serial", "manufacturer" and "product". The kernel hands these out under the device's
 * lock, which is held for seconds while a driver waits for it. So each is read once, and remembered until
 * the device is unplugged. */
void sysfs_usb_text(const char *record, const char *attribute, char text[SYSFS_TEXT_SIZE]);
