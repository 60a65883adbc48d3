sources = files(
  'address.c',
  'capture.c',
  'capture_format.c',
  'hotplug.c',
  'inventory.c',
  'replay.c',
  'tcp.c',
  'terminal.c',
  'tty.c',
  'usb.c',
  'usb_bus.c',
  'usb_device.c',
)
libraries = [libuv, dependency('libusb-1.0'), dependency('libserialport'), dependency('libudev')]
