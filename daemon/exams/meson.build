sources = files(
  'board_settings.c',
  'catalogue.c',
  'exams.c',
  'methods.c',
  'progress.c',
  'queries.c',
  'readings.c',
  'recompute.c',
  'run.c',
  'steps.c',
)
sources += embed.process('exams_schema.json')
libraries = [libuv]
