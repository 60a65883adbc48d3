unit_tests += {'base/number': layer['base']}
