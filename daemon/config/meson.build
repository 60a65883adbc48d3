sources = files(
  'device_spec.c',
  'file.c',
  'file_text.c',
  'flags.c',
  'settings.c',
  'table.c',
)
libraries = [dependency('inih')]
