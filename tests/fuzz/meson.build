fuzz_targets += {'ldf': [protocol]}
fuzz_targets += {'nirs': [protocol]}
fuzz_targets += {'valsalva': [protocol]}
fuzz_targets += {'commercial': [protocol]}
