unit_tests += {'core/doppler': [core, dependency('fftw3')]}
