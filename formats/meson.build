formats_sources = files(
  'calendar.c',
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

formats_uses = [headers['formats'], protocol, posix]
formats = declare_dependency(
  link_with: static_library('formats', formats_sources, dependencies: formats_uses),
  dependencies: formats_uses,
)
