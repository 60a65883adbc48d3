sources = files(
  'buffer.c',
  'calendar.c',
  'json.c',
  'number.c',
  'problem.c',
  'text.c',
  'token_file.c',
)
