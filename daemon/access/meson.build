access_sources = [
  files('access.c', 'audit.c', 'browsers.c', 'secret.c', 'tokens.c'),
  embed.process('access_schema.json'),
]
sodium = dependency('libsodium')
