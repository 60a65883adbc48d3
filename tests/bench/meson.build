executable('bench_storage', 'bench_storage.c', dependencies: storage)
