sources = files(
  'board_commercial.c',
  'board_contec_hid.c',
  'board_ldf.c',
  'board_nirs.c',
  'board_plethysmograph.c',
  'board_text.c',
  'board_valsalva.c',
  'board_wireless_oximeter.c',
  'boards.c',
  'body.c',
  'body_limb.c',
  'body_tissue.c',
  'body_valsalva.c',
  'card.c',
  'console.c',
  'keys.c',
  'loop.c',
  'machine.c',
  'noise.c',
  'options.c',
  'oximeter_clip.c',
  'photodiode.c',
  'replay.c',
  'terminal.c',
)

# These let the compiler vectorise the loops over 200,000 samples a second.
c_args = ['-fno-math-errno', '-fno-trapping-math']
