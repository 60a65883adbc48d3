unit_tests += {'core/doppler': [core, dependency('fftw3')]}
unit_tests += {'core/haemoglobin': core}
foreach measure : ['any_samples', 'hyperaemia', 'overnight', 'strain', 'systolic', 'tissue', 'venous']
  unit_tests += {'core/' + measure: core}
endforeach
unit_tests += {'core/filter': core}
unit_tests += {'core/pulse': core}
unit_tests += {'core/saturation': core}
unit_tests += {'core/lookalikes': core}
