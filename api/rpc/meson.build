sources = files('dispatch.c', 'openrpc.c', 'params.c', 'registry.c', 'text.c')
sources += embed.process('api_schema.json')
