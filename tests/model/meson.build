unit_tests += {
  'model/cuff_markers': layer['model'],
  'model/exam_course': layer['model'],
  'model/exam_plan': layer['model'],
  'model/lab_protocol': layer['model'],
  'model/median': layer['model'],
}
