unit_tests += {'formats/table': layer['formats']}
unit_tests += {'formats/table_times': layer['formats']}
unit_tests += {'formats/text': layer['formats']}
