fuzz_targets += {'ldf': [protocol]}
fuzz_targets += {'nirs': [protocol]}
fuzz_targets += {'valsalva': [protocol]}
fuzz_targets += {'commercial': [protocol]}
fuzz_targets += {'settings': [daemon]}
fuzz_targets += {'drivers': [daemon]}
fuzz_targets += {'boardlink': [protocol]}
fuzz_targets += {'wireless_oximeter': [protocol]}
