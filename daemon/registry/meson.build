sources = files(
  'connection.c',
  'control_methods.c',
  'locator.c',
  'port_list.c',
  'registry.c',
  'saved.c',
  'setup_methods.c',
)
sources += embed.process('control_schema.json', 'setup_schema.json')
libraries = [libuv]
