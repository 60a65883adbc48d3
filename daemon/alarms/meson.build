sources = files('alarms.c', 'faults.c', 'methods.c', 'monitor.c', 'panel.c', 'program.c', 'readings.c')
sources += embed.process('alarm_schema.json')
libraries = [libuv]
