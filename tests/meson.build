testing = declare_dependency(dependencies: [dependency('cmocka'), headers['tests'], posix])

# Each folder adds its programs as {'folder/name': [dependencies]}, for tests/folder/test_name.c.
unit_tests = {}
subdir('protocol')
subdir('core')
subdir('formats')
subdir('firmware')
subdir('storage')
subdir('api')
subdir('daemon')

foreach path, uses : unit_tests
  folder = path.split('/')[0]
  name = path.split('/')[1]
  test(
    name,
    executable(
      path.underscorify(),
      folder / 'test_' + name + '.c',
      dependencies: [testing, uses],
    ),
    suite: folder,
    protocol: 'tap',
    env: {
      'CMOCKA_MESSAGE_OUTPUT': 'TAP',
      'PERFUSION_DATA': meson.project_source_root() / '..' / 'shared' / 'data',
      'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
    },
    timeout: 300,
  )
endforeach
