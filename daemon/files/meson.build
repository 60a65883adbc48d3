files_sources = [files('files.c', 'process.c', 'transfer.c'), embed.process('transfer_schema.json')]

files_helper_sources = files(
  'helper/anonymise.c',
  'helper/export.c',
  'helper/extract.c',
  'helper/import.c',
  'helper/import_card.c',
  'helper/import_derive.c',
  'helper/import_plan.c',
  'helper/import_sink.c',
  'helper/import_table.c',
  'helper/main.c',
  'helper/report.c',
  'helper/task.c',
)
