sources = files(
  'board.c',
  'closing.c',
  'exams.c',
  'live.c',
  'methods.c',
  'opening.c',
  'queries.c',
  'revise.c',
  'steps.c',
  'view.c',
)
sources += embed.process('exams_schema.json')
libraries = [libuv]
