ldf_bench = declare_dependency(sources: files('ldf_bench.c'), dependencies: layer['simulator'])
unit_tests += {'firmware/ldf_link': ldf_bench, 'firmware/ldf_modes': ldf_bench}
unit_tests += {'firmware/nirs_firmware': layer['firmware']}
unit_tests += {'firmware/valsalva_firmware': layer['firmware']}
rig = declare_dependency(sources: files('rig.c'), dependencies: layer['simulator'])
pleth_host = declare_dependency(sources: files('pleth_host.c'), dependencies: rig)
unit_tests += {'firmware/pleth_channels': pleth_host, 'firmware/pleth_gauge': pleth_host}
unit_tests += {'firmware/wireless_oximeter': rig}
