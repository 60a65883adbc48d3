# Each is built from board_NAME.c into firmware/cortex-m4/NAME.elf.
images = [
  'ldf',
  'nirs',
  'plethysmograph',
  'valsalva',
  'wireless-oximeter',
]

# The search for a pulse works on the stack.
stack_sizes = {'wireless-oximeter': 14 * 1024}

linker_script = meson.current_source_dir() / 'mps2.ld'
foreach board : images
  executable(
    board + '.elf',
    ['board_' + board.underscorify() + '.c', 'port.c', 'startup.c', 'uart.c'],
    dependencies: layer['firmware'],
    implicit_include_directories: false,
    link_args: [
      '-Wl,--defsym=link_stack_size=@0@'.format(stack_sizes.get(board, 3 * 1024)),
      ['-T', linker_script],
    ],
    link_depends: linker_script,
  )
endforeach
