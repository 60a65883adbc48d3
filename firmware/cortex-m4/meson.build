# Each is built from board_NAME.c into firmware/cortex-m4/NAME.elf.
images = [
  'ldf',
  'nirs',
  'plethysmograph',
  'valsalva',
  'wireless-oximeter',
]

linker_script = meson.current_source_dir() / 'mps2.ld'
foreach board : images
  executable(
    board + '.elf',
    ['board_' + board.underscorify() + '.c', 'port.c', 'startup.c', 'uart.c'],
    dependencies: firmware,
    link_args: ['-T', linker_script],
    link_depends: linker_script,
  )
endforeach
