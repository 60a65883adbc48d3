storage_sources = files(
  'access.c',
  'block.c',
  'checksum.c',
  'db.c',
  'erase.c',
  'exams.c',
  'file.c',
  'overview.c',
  'reader.c',
  'rows.c',
  'samples.c',
  'saved.c',
  'schema.c',
  'sessions.c',
  'statement.c',
  'streams.c',
  'subjects.c',
  'summary.c',
  'timeline.c',
  'times.c',
  'track.c',
  'wal.c',
  'writer.c',
)

storage = declare_dependency(
  link_with: static_library(
    'storage',
    storage_sources,
    dependencies: [headers['storage'], protocol, posix, sqlite, dependency('zlib')],
  ),
  dependencies: [headers['storage'], protocol, posix],
)
