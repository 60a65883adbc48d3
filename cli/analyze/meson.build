analyze_sources = files(
  'analysis.c',
  'analyze.c',
  'columns.c',
  'nirs.c',
  'examination.c',
  'ppg.c',
  'pulse_wave.c',
  'red_ir.c',
  'results.c',
)
