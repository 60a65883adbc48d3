executable('bench_storage', 'bench_storage.c', dependencies: layer['storage'])
executable('probe', 'probe.c', dependencies: posix)
