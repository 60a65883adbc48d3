core_sources = files(
  'signal/beer_lambert.c',
  'signal/filter.c',
  'signal/vitals.c',
  'signal/pulse_search.c',
  'signal/beat_log.c',
  'signal/oximetry.c',
  'signal/beat_shape.c',
  'signal/rhythm.c',
  'signal/upstrokes.c',
  'signal/median.c',
  'signal/slope.c',
  'signal/trace.c',
  'signal/haemoglobin.c',
  'signal/spo2_curve.c',
)

core = declare_dependency(
  link_with: static_library('core', core_sources, dependencies: headers['core']),
  dependencies: [headers['core'], libm],
)
