unit_tests += {'core/doppler': [core, dependency('fftw3')]}
unit_tests += {'core/haemoglobin': core}
