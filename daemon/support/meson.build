sources = files(
  'companion.c',
  'database.c',
  'log.c',
  'notifier.c',
)
libraries = [libuv]
