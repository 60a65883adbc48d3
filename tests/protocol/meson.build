unit_tests += {'protocol/stream': protocol}
unit_tests += {'protocol/boardlink': protocol}
unit_tests += {'protocol/cobs': protocol}
unit_tests += {'protocol/wireless_oximeter': protocol}
unit_tests += {'protocol/ldf': protocol, 'protocol/ldf_streams': protocol}
