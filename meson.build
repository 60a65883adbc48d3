project(
  'perfusiond',
  'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'],
)

fs = import('fs')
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

# The layers from the ground up, each with those that it uses. A layer may also use whatever they use.
# It can name only layers that stand before it, so no two can depend on each other.
layer_uses = {
  'protocol': [],
  'core': ['protocol'],
  'base': ['protocol'],
  'firmware': ['core'],
  'formats': ['base'],
  'storage': ['base'],
  'api': ['base'],
  'model': ['core', 'storage'],
  'files': ['formats', 'model'],
  'daemon': ['api', 'model'],
  'simulator': ['firmware', 'formats'],
  'cli': ['core', 'formats', 'storage', 'api'],
}
microcontroller_layers = ['protocol', 'core', 'firmware']
for_microcontroller = host_machine.system() == 'none'

# The source root is on no include path. Each folder is reached through a directory that shows it alone,
# so `#include "storage/db.h"` compiles only in a layer that uses storage/.
headers = {}
foreach folder : layer_uses.keys() + ['tests']
  window = 'include' / folder.underscorify()
  link = meson.project_build_root() / window / folder
  run_command('mkdir', '-p', fs.parent(link), check: true)
  run_command('ln', '-sfn', meson.project_source_root() / folder, link, check: true)
  headers += {folder: declare_dependency(compile_args: '-I' + window)}
endforeach

if not for_microcontroller
  libexec_dir = get_option('prefix') / get_option('libexecdir') / 'perfusiond'
  data_dir = get_option('prefix') / get_option('datadir') / 'perfusiond'
  posix = declare_dependency(
    compile_args: [
      '-D_GNU_SOURCE',
      '-DPERFUSION_VERSION="@0@"'.format(meson.project_version()),
      '-DPERFUSION_LIBEXEC_DIR="@0@"'.format(libexec_dir),
      '-DPERFUSION_DATA_DIR="@0@"'.format(data_dir),
    ],
    dependencies: [libm, dependency('threads'), dependency('libcjson')],
  )
  libuv = dependency('libuv')

  # embed.process('a_schema.json') is a source that defines `const char a_schema_json[]`.
  embed = generator(
    find_program('scripts/lib/embed.py'),
    output: '@PLAINNAME@.c',
    arguments: ['@INPUT@', '@OUTPUT@'],
  )
endif

layer = {} # what a program or a test depends on to use a folder
layers_beneath = {}
foreach folder, uses : layer_uses
  is_portable = folder in microcontroller_layers
  if for_microcontroller and not is_portable
    continue
  endif

  beneath = []
  foreach used : uses
    foreach name : [used] + layers_beneath[used]
      if name not in beneath
        beneath += name
      endif
    endforeach
  endforeach
  layers_beneath += {folder: beneath}

  # A folder's meson.build sets `sources`, and may set the outside `libraries` that it calls and `c_args`.
  libraries = []
  c_args = []
  subdir(folder)
  libraries += is_portable ? libm : posix

  visible = [headers[folder]]
  foreach name : beneath
    visible += headers[name]
  endforeach
  archive = static_library(
    folder.underscorify(),
    sources,
    c_args: c_args,
    dependencies: [visible, libraries],
    implicit_include_directories: false,
  )

  needed = [headers[folder], libraries]
  foreach used : uses
    needed += layer[used]
  endforeach
  layer += {folder: declare_dependency(link_with: archive, dependencies: needed)}
endforeach

if for_microcontroller
  subdir('firmware/cortex-m4')
  subdir_done()
endif

subdir('dashboard')

# The programs are declared here so that they land side by side at the top of the build folder.
program = {}
foreach name, folder : {
  'perfusiond': 'daemon',
  'perfusionctl': 'cli',
  'perfusion-files': 'files',
  'perfusion-sim': 'simulator',
}
  program += {
    name: executable(
      name,
      folder / 'main.c',
      dependencies: layer[folder],
      implicit_include_directories: false,
      install: true,
      install_dir: name == 'perfusion-files' ? libexec_dir : get_option('bindir'),
    ),
  }
endforeach

subdir('man')
subdir('systemd')

if get_option('tests')
  subdir('tests')
endif
