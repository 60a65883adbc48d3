# The board programs, which know only firmware/hal.h and their own hal.h.
sources = files(
  'ldf/instrument.c',
  'ldf/lasers.c',
  'ldf/measure.c',
  'ldf/program.c',
  'ldf/test_signal.c',
  'nirs/program.c',
  'nirs/sequencer.c',
  'plethysmograph/bridge.c',
  'plethysmograph/channel.c',
  'plethysmograph/controls.c',
  'plethysmograph/cuff.c',
  'plethysmograph/instrument.c',
  'plethysmograph/program.c',
  'plethysmograph/zone.c',
  'valsalva/program.c',
  'wireless_oximeter/finger.c',
  'wireless_oximeter/gauge.c',
  'wireless_oximeter/sensor.c',
  'wireless_oximeter/station.c',
)

# A port defines the functions of these headers. For the check of calls, a variable stands in for each.
stand_ins = custom_target(
  input: [
    'hal.h',
    'ldf/hal.h',
    'nirs/hal.h',
    'plethysmograph/hal.h',
    'valsalva/hal.h',
    'wireless_oximeter/hal.h',
  ],
  output: 'hal_stand_ins.c',
  command: [find_program('../scripts/lib/hal_stand_ins'), '@INPUT@'],
  capture: true,
)
