sources = files('companion.c', 'database.c', 'log.c')
libraries = [libuv]
