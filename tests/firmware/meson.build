ldf_bench = declare_dependency(sources: files('ldf_bench.c'), dependencies: [simulator, cjson])
unit_tests += {'firmware/ldf_link': ldf_bench, 'firmware/ldf_modes': ldf_bench}
unit_tests += {'firmware/nirs_firmware': firmware}
unit_tests += {'firmware/valsalva_firmware': firmware}
