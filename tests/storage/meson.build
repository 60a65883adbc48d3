unit_tests += {
  'storage/file': layer['storage'],
  'storage/samples': layer['storage'],
  'storage/writer': layer['storage'],
}
