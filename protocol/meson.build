protocol_sources = files(
  'ldf.c',
  'ldf_decoder.c',
  'stream.c',
)

protocol = declare_dependency(
  link_with: static_library('protocol', protocol_sources, dependencies: headers['protocol']),
  dependencies: [headers['protocol'], libm],
)
