sources = files('alarms.c', 'methods.c', 'monitor.c', 'panel.c', 'program.c')
sources += embed.process('alarm_schema.json')
libraries = [libuv]
