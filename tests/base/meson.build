unit_tests += {'base/number': layer['base']}
unit_tests += {'base/rule': layer['base']}
