unit_tests += {'model/exam_course': layer['model'], 'model/exam_plan': layer['model']}
