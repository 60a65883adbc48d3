unit_tests += {
  'storage/file': [storage],
  'storage/samples': [storage],
  'storage/writer': [storage],
}
