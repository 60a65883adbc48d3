sources = files('device_spec.c', 'file.c', 'flags.c', 'table.c')
libraries = [dependency('inih')]
