#!/usr/bin/python3
"""Turns a text file into a C string named after it: a_schema.json gives a_schema_json.

JSON is checked and loses its white space. Any other file is taken as it stands, and must be ASCII.
"""

import json
import re
import sys
from pathlib import Path


def compact_json(source: Path) -> str:
    try:
        value = json.loads(source.read_text(encoding="utf-8"))
    except json.JSONDecodeError as error:
        sys.exit(f"{source}:{error.lineno}: {error.msg}")
    return json.dumps(value, separators=(",", ":"))


def ascii_text(source: Path) -> str:
    """Where `char` is signed, it holds no code above 127."""
    text = source.read_text(encoding="utf-8")
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.isascii():
            sys.exit(f"{source}:{number}: only ASCII can be embedded; write this character as an escape")
    return text


def main() -> None:
    source, target = Path(sys.argv[1]), Path(sys.argv[2])
    text = compact_json(source) if source.suffix == ".json" else ascii_text(source)
    symbol = re.sub(r"\W", "_", source.name)
    codes = ",".join(str(code) for code in text.encode("ascii") + b"\0")
    target.write_text(f"const char {symbol}[] = {{{codes}}};\n", encoding="ascii")


if __name__ == "__main__":
    main()
