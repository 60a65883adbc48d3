subdir('access')
subdir('alarms')
subdir('exams')
subdir('files')
subdir('recording')

daemon_sources = files(
  'config/file.c',
  'config/flags.c',
  'config/table.c',
  'daemon.c',
  'database.c',
  'demo.c',
  'derive/curve_json.c',
  'derive/derive.c',
  'devices/calibration.c',
  'devices/control.c',
  'devices/derived.c',
  'devices/describe.c',
  'devices/device.c',
  'devices/gaps.c',
  'devices/lasers.c',
  'devices/link.c',
  'devices/samples.c',
  'devices/spec.c',
  'devices/status.c',
  'devices/timeline.c',
  'drivers/added_command.c',
  'drivers/battery.c',
  'drivers/boardlink/describe.c',
  'drivers/boardlink/driver.c',
  'drivers/commercial_oximeters.c',
  'drivers/field.c',
  'drivers/ldf/commands.c',
  'drivers/ldf/driver.c',
  'drivers/ldf/samples.c',
  'drivers/ldf/voltage.c',
  'drivers/nirs.c',
  'drivers/table.c',
  'drivers/valsalva.c',
  'drivers/wireless_oximeter.c',
  'hub.c',
  'log.c',
  'ports/address.c',
  'ports/capture.c',
  'ports/capture_format.c',
  'ports/hotplug.c',
  'ports/inventory.c',
  'ports/replay.c',
  'ports/tcp.c',
  'ports/terminal.c',
  'ports/tty.c',
  'ports/usb.c',
  'ports/usb_bus.c',
  'ports/usb_device.c',
  'problem.c',
  'registry/connection.c',
  'registry/control_methods.c',
  'registry/registry.c',
  'registry/saved.c',
  'registry/setup_methods.c',
  'service/companion.c',
  'service/database_part.c',
  'service/live.c',
  'service/metrics.c',
  'service/server_part.c',
  'service/systemd.c',
  'time/clock_fit.c',
)
daemon_schemas = files(
  'registry/control_schema.json',
  'registry/setup_schema.json',
)

daemon_uses = [headers['daemon'], protocol, core, formats, storage, api, posix, cjson, libuv]
daemon_uses += [dependency('libusb-1.0'), dependency('libserialport')]
daemon_private = [dependency('inih'), sodium, dependency('libsystemd'), dependency('libudev')]

daemon = declare_dependency(
  link_with: static_library(
    'daemon',
    daemon_sources,
    access_sources,
    alarms_sources,
    exams_sources,
    files_sources,
    recording_sources,
    recording_schemas,
    embed.process(daemon_schemas),
    dependencies: [daemon_uses, daemon_private],
  ),
  dependencies: daemon_uses,
)
