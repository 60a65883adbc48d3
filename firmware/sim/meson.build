simulator_sources = files(
  'board_ldf.c',
  'boards.c',
  'body.c',
  'console.c',
  'keys.c',
  'loop.c',
  'machine.c',
  'noise.c',
  'options.c',
  'photodiode.c',
  'replay.c',
  'terminal.c',
)

simulator_uses = [firmware, formats, posix]
simulator = declare_dependency(
  link_with: static_library(
    'simulator',
    simulator_sources,
    dependencies: simulator_uses,
    # These let the compiler vectorise the loops over 200,000 samples a second.
    c_args: ['-fno-math-errno', '-fno-trapping-math'],
  ),
  dependencies: simulator_uses,
)
