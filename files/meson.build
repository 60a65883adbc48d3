sources = files(
  'anonymise.c',
  'export_task.c',
  'extract.c',
  'import.c',
  'import_card.c',
  'import_derive.c',
  'import_plan.c',
  'import_sink.c',
  'import_table.c',
  'report_task.c',
  'task.c',
)
