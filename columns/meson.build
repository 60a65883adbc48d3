sources = files(
  'channel_name.c',
  'column.c',
  'light.c',
  'meanings.c',
  'names.c',
  'plan.c',
  'range.c',
  'readings.c',
  'signals.c',
  'units.c',
  'values.c',
)
