cli_sources = files(
  'access.c',
  'alarms.c',
  'arguments.c',
  'call.c',
  'client.c',
  'client_listen.c',
  'client_transfer.c',
  'command.c',
  'commands.c',
  'control.c',
  'devices.c',
  'exam.c',
  'exam_guide.c',
  'exam_start.c',
  'files/download.c',
  'files/export.c',
  'files/follow.c',
  'files/import.c',
  'files/report.c',
  'help.c',
  'locate.c',
  'output.c',
  'parse.c',
  'watch.c',
)
subdir('analyze')
subdir('recording')
cli_uses = [headers['cli'], posix, api, core, formats, storage, dependency('libcurl', version: '>= 7.84')]

cli = declare_dependency(
  link_with: static_library('cli', cli_sources, analyze_sources, dependencies: cli_uses),
  dependencies: cli_uses,
)

install_data(
  'perfusionctl.bash',
  rename: 'perfusionctl',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
