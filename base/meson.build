sources = files(
  'buffer.c',
  'calendar.c',
  'clock.c',
  'json.c',
  'memory.c',
  'number.c',
  'problem.c',
  'text.c',
  'token_file.c',
  'utf8.c',
)
