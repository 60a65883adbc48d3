sources = files(
  'call.c',
  'dispatch.c',
  'method_tables.c',
  'numeric_ids.c',
  'openrpc.c',
  'params.c',
  'prescan.c',
)
sources += embed.process('api_schema.json')
