fuzz_targets += {'ldf': [protocol]}
