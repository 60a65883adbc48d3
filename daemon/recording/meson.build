sources = files(
  'backups.c',
  'erase.c',
  'feed.c',
  'gaps.c',
  'health.c',
  'marker_backlog.c',
  'marker_methods.c',
  'notification.c',
  'open_session.c',
  'query.c',
  'recorder.c',
  'resume.c',
  'sample_methods.c',
  'session_methods.c',
  'session_writes.c',
  'start_correction.c',
  'stopping.c',
  'storage_methods.c',
  'subject_methods.c',
)
sources += embed.process(
  'marker_schema.json',
  'sample_schema.json',
  'session_schema.json',
  'storage_schema.json',
  'subject_schema.json',
)
libraries = [libuv]
