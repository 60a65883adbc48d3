project(
  'perfusiond',
  'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-Wshadow',
  '-Wstrict-prototypes',
  '-Wmissing-prototypes',
  '-Wformat=2',
  '-Wvla',
  '-Wno-missing-field-initializers',
  '-Wno-format-truncation',
  # Fused multiply-add would make a microcontroller's results differ from the host's.
  '-ffp-contract=off',
  language: 'c',
)
libm = cc.find_library('m', required: false)

# The source root is on no include path. Each folder is reached through a directory that shows it
# alone, so `#include "storage/db.h"` compiles only where that library was declared a dependency.
headers = {}
foreach folder : ['protocol', 'core', 'firmware', 'storage', 'formats', 'api', 'daemon', 'cli', 'tests']
  window = meson.project_build_root() / 'include' / folder
  run_command('mkdir', '-p', window, check: true)
  run_command('ln', '-sfn', meson.project_source_root() / folder, window / folder, check: true)
  headers += {folder: declare_dependency(compile_args: '-Iinclude' / folder)}
endforeach

subdir('protocol')
subdir('core')

if host_machine.system() == 'none'
  subdir('firmware')
  subdir_done()
endif

libexec_dir = get_option('prefix') / get_option('libexecdir') / 'perfusiond'
data_dir = get_option('prefix') / get_option('datadir') / 'perfusiond'
posix = declare_dependency(
  compile_args: [
    '-D_GNU_SOURCE',
    '-DPERFUSION_VERSION="@0@"'.format(meson.project_version()),
    '-DPERFUSION_LIBEXEC_DIR="@0@"'.format(libexec_dir),
    '-DPERFUSION_DATA_DIR="@0@"'.format(data_dir),
  ],
  dependencies: [libm, dependency('threads')],
)
cjson = dependency('libcjson')
libuv = dependency('libuv')
sqlite = dependency('sqlite3')
websockets = dependency('libwebsockets')

subdir('formats')
subdir('firmware')
subdir('storage')
subdir('api')
subdir('daemon')
subdir('cli')
subdir('dashboard')

# The programs are declared here so that they land side by side at the top of the build folder.
executable('perfusiond', 'daemon/main.c', dependencies: daemon, install: true)
perfusionctl = executable('perfusionctl', 'cli/main.c', dependencies: cli, install: true)
executable(
  'perfusion-files',
  files_helper_sources,
  dependencies: [daemon, exporters],
  install: true,
  install_dir: libexec_dir,
)
perfusion_sim = executable('perfusion-sim', 'firmware/sim/main.c', dependencies: simulator, install: true)

subdir('man')
subdir('systemd')

if get_option('tests')
  subdir('tests')
endif
