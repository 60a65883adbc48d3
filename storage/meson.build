storage_sources = files(
  'db.c',
  'exams.c',
  'file.c',
  'saved.c',
  'schema.c',
  'statement.c',
)

storage = declare_dependency(
  link_with: static_library(
    'storage',
    storage_sources,
    dependencies: [headers['storage'], protocol, posix, sqlite],
  ),
  dependencies: [headers['storage'], protocol, posix],
)
