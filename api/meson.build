# embed.process('a_schema.json') is a source that defines `const char a_schema_json[]`.
embed = generator(
  find_program('../scripts/lib/embed.py'),
  output: '@PLAINNAME@.c',
  arguments: ['@INPUT@', '@OUTPUT@'],
)

api_sources = files(
  'admission.c',
  'broadcast.c',
  'buffer.c',
  'chunked.c',
  'connection.c',
  'dispatch.c',
  'listener.c',
  'openrpc.c',
  'params.c',
  'queue.c',
  'registry.c',
  'request.c',
  'response.c',
  'routes.c',
  'sender.c',
  'server.c',
  'socket_watch.c',
  'stalled.c',
  'static_files.c',
  'subscription.c',
  'text.c',
  'tls.c',
  'token_file.c',
  'upload.c',
  'websocket.c',
)
api_uses = [headers['api'], cjson, libuv]

api = declare_dependency(
  link_with: static_library(
    'api',
    api_sources,
    embed.process('api_schema.json'),
    dependencies: [api_uses, posix, websockets, dependency('openssl')],
  ),
  dependencies: api_uses,
)
