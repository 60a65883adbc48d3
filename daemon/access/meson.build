sources = files('access.c', 'audit.c', 'browsers.c', 'secret.c', 'tokens.c')
sources += embed.process('access_schema.json')
libraries = [libuv, dependency('libsodium')]
