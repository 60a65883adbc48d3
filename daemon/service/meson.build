sources = files(
  'database_part.c',
  'demo.c',
  'live.c',
  'metrics.c',
  'server_part.c',
  'systemd.c',
)
libraries = [libuv, dependency('libsystemd')]
