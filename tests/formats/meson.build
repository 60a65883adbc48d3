unit_tests += {'formats/number': formats}
unit_tests += {'formats/table': formats}
unit_tests += {'formats/table_times': formats}
unit_tests += {'formats/text': formats}
