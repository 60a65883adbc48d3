formats_sources = files(
  'number.c',
)

formats_uses = [headers['formats'], protocol, posix]
formats = declare_dependency(
  link_with: static_library('formats', formats_sources, dependencies: formats_uses),
  dependencies: formats_uses,
)
