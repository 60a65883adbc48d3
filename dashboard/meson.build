# The bundle lands in the build folder's dashboard/, where a daemon that is not installed looks for it.
node = find_program('node', 'nodejs', required: get_option('dashboard'))
npm = find_program('npm', required: get_option('dashboard'))
if not node.found() or not npm.found()
  if not get_option('dashboard').disabled()
    warning('Without Node.js and npm, the dashboard is left out.')
  endif
  subdir_done()
endif

custom_target(
  'dashboard',
  input: ['bundle.js', 'package-lock.json'],
  output: ['app.js', 'app.css', 'index.html', 'icon.svg', 'inter.woff2', 'licenses.txt'],
  depfile: 'app.d',
  command: [node, '@INPUT0@', npm, '@OUTDIR@', '@DEPFILE@'],
  install: true,
  install_dir: data_dir / 'dashboard',
)
