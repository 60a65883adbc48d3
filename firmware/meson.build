# The board programs, which know only firmware/hal.h and their own hal.h.
firmware_sources = files(
  'ldf/instrument.c',
  'ldf/lasers.c',
  'ldf/measure.c',
  'ldf/program.c',
  'ldf/test_signal.c',
  'nirs/nirs.c',
  'nirs/sequencer.c',
  'plethysmograph/bridge.c',
  'plethysmograph/channel.c',
  'plethysmograph/controls.c',
  'plethysmograph/cuff.c',
  'plethysmograph/firmware.c',
  'plethysmograph/instrument.c',
  'plethysmograph/zone.c',
  'valsalva/valsalva.c',
  'wireless_oximeter/finger.c',
  'wireless_oximeter/sensor.c',
  'wireless_oximeter/station.c',
)

firmware_uses = [headers['firmware'], protocol, core]
firmware = declare_dependency(
  link_with: static_library('firmware', firmware_sources, dependencies: firmware_uses),
  dependencies: firmware_uses,
)

subdir(host_machine.system() == 'none' ? 'cortex-m4' : 'sim')
