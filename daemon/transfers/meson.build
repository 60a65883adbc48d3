sources = files('process.c', 'routes.c', 'transfer.c')
sources += embed.process('transfer_schema.json')
libraries = [libuv]
