protocol_sources = files(
  'boardlink.c',
  'boardlink_board.c',
  'boardlink_description.c',
  'boardlink_host.c',
  'cobs.c',
  'commercial/contec_v7.c',
  'commercial/five_byte.c',
  'commercial/nonin.c',
  'commercial/oximeter.c',
  'crc32.c',
  'frame_lock.c',
  'ldf.c',
  'ldf_decoder.c',
  'nirs.c',
  'nirs_streams.c',
  'stream.c',
  'text_command.c',
  'valsalva.c',
  'wireless_oximeter.c',
)

protocol = declare_dependency(
  link_with: static_library('protocol', protocol_sources, dependencies: headers['protocol']),
  dependencies: [headers['protocol'], libm],
)
