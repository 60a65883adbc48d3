executable('bench_storage', 'bench_storage.c', dependencies: storage)
executable('probe', 'probe.c', dependencies: posix)
