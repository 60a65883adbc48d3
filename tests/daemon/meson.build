unit_tests += {'daemon/lasers': layer['daemon']}
unit_tests += {'daemon/ldf_driver': layer['daemon']}
unit_tests += {'daemon/time': layer['daemon']}
unit_tests += {'daemon/settings': layer['daemon']}
unit_tests += {'daemon/nirs_driver': layer['daemon']}
unit_tests += {'daemon/commercial_driver': layer['daemon']}
unit_tests += {'daemon/contec_hid_driver': layer['daemon']}
unit_tests += {'daemon/boardlink_driver': layer['daemon'], 'daemon/wireless_driver': layer['daemon']}
captures = declare_dependency(compile_args: '-DCAPTURES="@0@"'.format(meson.current_source_dir() / 'captures'))
unit_tests += {'daemon/captures': [layer['daemon'], captures]}
unit_tests += {'daemon/alarms': layer['daemon'], 'daemon/flow_alarm': layer['daemon']}
unit_tests += {'daemon/text_driver': layer['daemon']}
unit_tests += {'daemon/standstill': layer['daemon']}

# The sequences run the daemon's parts, with the test's own ports, oximeter, alarm program and log.
replaced = []
foreach function : ['tcp_open', 'hotplug_start', 'hotplug_stop', 'driver_find', 'programs_run', 'log_line']
  replaced += '-Wl,--wrap=' + function
endforeach
sequences = declare_dependency(
  sources: files(
    'sequences/boards.c',
    'sequences/expect.c',
    'sequences/invariants.c',
    'sequences/service.c',
    'sequences/steps.c',
  ),
  link_args: replaced,
)
unit_tests += {'daemon/sequences': [layer['daemon'], sequences]}
unit_tests += {'daemon/identity': layer['daemon']}

simulated_clock = declare_dependency(link_args: ['-Wl,--wrap=uv_hrtime,--wrap=uv_now,--wrap=nanosleep'])
unit_tests += {'daemon/pacing': [layer['daemon'], simulated_clock]}
