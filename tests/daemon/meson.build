unit_tests += {'daemon/lasers': daemon}
unit_tests += {'daemon/ldf_driver': daemon}
unit_tests += {'daemon/time': daemon}
unit_tests += {'daemon/settings': daemon}
unit_tests += {'daemon/nirs_driver': daemon}
unit_tests += {'daemon/commercial_driver': daemon}
unit_tests += {'daemon/boardlink_driver': daemon, 'daemon/wireless_driver': daemon}
captures = declare_dependency(compile_args: '-DCAPTURES="@0@"'.format(meson.current_source_dir() / 'captures'))
unit_tests += {'daemon/captures': [daemon, captures]}
unit_tests += {'daemon/alarms': daemon}
