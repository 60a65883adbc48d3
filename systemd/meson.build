# What the system needs to run the daemon as a service.
unit_dir = get_option('prefix') / 'lib' / 'systemd' / 'system'
config_dir = get_option('prefix') / get_option('sysconfdir')
unit_values = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'sysconfdir': config_dir,
  'hardening': fs.read('hardening.conf').strip(),
}
foreach unit : ['perfusiond.service', 'perfusiond-backup.service']
  configure_file(input: unit + '.in', output: unit, configuration: unit_values, install_dir: unit_dir)
endforeach
install_data('perfusiond-backup.timer', install_dir: unit_dir)
install_data('perfusiond.sysusers', rename: 'perfusiond.conf', install_dir: 'lib' / 'sysusers.d')
install_data('70-perfusiond.rules', install_dir: 'lib' / 'udev' / 'rules.d')
install_data('perfusiond.desktop', install_dir: get_option('datadir') / 'applications')
install_data('perfusiond.svg', install_dir: get_option('datadir') / 'icons' / 'hicolor' / 'scalable' / 'apps')

# Unlike install_data(), this leaves the settings of an earlier installation alone.
meson.add_install_script(
  find_program('sh'),
  '-c',
  'test -e "$DESTDIR$2" || install -D -m 644 "$1" "$DESTDIR$2"',
  'install-settings',
  files('perfusiond.conf'),
  config_dir / 'perfusiond' / 'perfusiond.conf',
)
