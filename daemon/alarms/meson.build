alarms_sources = files('alarms.c', 'json.c', 'limit.c', 'methods.c', 'monitor.c', 'panel.c', 'program.c')
alarms_sources += embed.process('alarm_schema.json')
