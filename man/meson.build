scdoc = find_program('scdoc', native: true)
foreach page : ['perfusiond.8', 'perfusiond.conf.5']
  custom_target(
    input: page + '.scd',
    output: page,
    command: scdoc,
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach

# These two are made from --help, so that each command is described once.
help_to_man = [find_program('python3', native: true), files('../scripts/lib/help_to_man.py')]
foreach name, page : {
  'perfusionctl': [program['perfusionctl'], 'control perfusiond, record, and work with recordings'],
  'perfusion-sim': [program['perfusion-sim'], 'run a board\'s firmware on simulated hardware'],
}
  custom_target(
    output: name + '.1',
    command: [help_to_man, page, '@OUTPUT@'],
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
endforeach
