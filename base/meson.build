sources = files(
  'buffer.c',
  'calendar.c',
  'choices.c',
  'clock.c',
  'json.c',
  'memory.c',
  'number.c',
  'problem.c',
  'rule.c',
  'text.c',
  'token_file.c',
  'utf8.c',
)
