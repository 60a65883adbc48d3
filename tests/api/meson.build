executable('bare_server', 'bare_server.c', dependencies: layer['api/server'])
