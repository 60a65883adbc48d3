core_sources = files(
  'signal/beer_lambert.c',
  'signal/filter.c',
  'signal/haemoglobin.c',
  'signal/spo2_curve.c',
)

core = declare_dependency(
  link_with: static_library('core', core_sources, dependencies: headers['core']),
  dependencies: [headers['core'], libm],
)
