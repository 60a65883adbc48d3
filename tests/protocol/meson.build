unit_tests += {'protocol/stream': protocol}
