ldf_bench = declare_dependency(sources: files('ldf_bench.c'), dependencies: [simulator, cjson])
unit_tests += {'firmware/ldf_link': ldf_bench, 'firmware/ldf_modes': ldf_bench}
