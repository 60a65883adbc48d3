cli_sources += files(
  'maintenance.c',
  'record.c',
  'session_text.c',
  'sessions.c',
)
