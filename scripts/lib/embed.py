#!/usr/bin/python3
"""Turns a JSON file into a C string named after it: a_schema.json gives a_schema_json."""

import json
import re
import sys
from pathlib import Path

source, target = Path(sys.argv[1]), Path(sys.argv[2])
try:
    text = json.dumps(json.loads(source.read_text(encoding="utf-8")), separators=(",", ":"))
except json.JSONDecodeError as error:
    sys.exit(f"{source}:{error.lineno}: {error.msg}")
symbol = re.sub(r"\W", "_", source.name)
codes = ",".join(str(code) for code in text.encode("ascii"))
target.write_text(f"const char {symbol}[] = {{{codes},0}};\n", encoding="ascii")
