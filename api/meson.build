# embed.process('a_schema.json') is a source that defines `const char a_schema_json[]`.
embed = generator(
  find_program('../scripts/lib/embed.py'),
  output: '@PLAINNAME@.c',
  arguments: ['@INPUT@', '@OUTPUT@'],
)

api = declare_dependency(dependencies: [headers['api'], cjson, libuv])
