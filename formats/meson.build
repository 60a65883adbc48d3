formats_sources = files(
  'calendar.c',
  'channel_name.c',
  'json.c',
  'light.c',
  'number.c',
  'table.c',
  'table/cell.c',
  'table/clock.c',
  'table/grid.c',
  'table/labchart.c',
  'table/layout.c',
  'table/names.c',
  'table/options.c',
  'table/report.c',
  'table/rows.c',
  'table/source.c',
  'table/survey.c',
  'table/timing.c',
  'text.c',
)

formats_uses = [headers['formats'], protocol, posix, cjson]
formats = declare_dependency(
  link_with: static_library('formats', formats_sources, dependencies: formats_uses),
  dependencies: formats_uses,
)

# The exporters are a library of their own, so that only the helper process loads libedf and HDF5.
exporters_uses = [formats, cc.find_library('edf'), dependency('hdf5', language: 'c', include_type: 'system')]
exporters_sources = files(
  'export/csv.c',
  'export/edf.c',
  'export/edf_annotations.c',
  'export/edf_header.c',
  'export/edf_scale.c',
  'export/export.c',
  'export/fhir.c',
  'export/hdf5_writer.c',
  'export/resample.c',
  'export/snirf.c',
  'report/axis.c',
  'report/chart.c',
  'report/html.c',
  'report/layout.c',
  'report/report.c',
  'report/results.c',
  'report/strip.c',
  'report/style.c',
  'report/timeline.c',
)
exporters = declare_dependency(
  link_with: static_library('exporters', exporters_sources, dependencies: exporters_uses),
  dependencies: exporters_uses,
)
