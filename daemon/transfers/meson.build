sources = files('process.c', 'transfer.c', 'transfers.c')
sources += embed.process('transfer_schema.json')
libraries = [libuv]
