#!/usr/bin/python3
"""Refuses an #include against the layers. The build runs it, with the table of the top meson.build.

Usage: check_includes.py ROOT STAMP DEPFILE FOLDER=BENEATH,BENEATH...
"""

import re
import sys
from pathlib import Path

INCLUDE = re.compile(r'\s*#\s*include\s*(["<])([^">]+)')

# For each layer, those that it may use.
Layers = dict[str, list[str]]


def layer_of(path: str, layers: Layers) -> str | None:
    """Return the innermost layer that holds a path from the source root."""
    holders = [folder for folder in layers if path.startswith(folder + "/")]
    if not holders:
        return None
    return max(holders, key=len)


def fault_of(layer: str, header: str, is_quoted: bool, layers: Layers) -> str | None:
    owner = layer_of(header, layers)
    is_relative = header.startswith("/") or ".." in header.split("/")
    if is_relative or (is_quoted and owner is None):
        return f'"{header}" must be named by its path from the source root, within a layer'
    if owner is not None and owner != layer and owner not in layers[layer]:
        return f'{layer}/ may not include "{header}", since it does not use {owner}/'
    return None


def check_file(root: Path, path: str, layer: str, layers: Layers) -> list[str]:
    faults = []
    for number, line in enumerate((root / path).read_text(encoding="utf-8").splitlines(), 1):
        include = INCLUDE.match(line)
        if include is None:
            continue
        fault = fault_of(layer, include[2], include[1] == '"', layers)
        if fault is not None:
            faults.append(f"{path}:{number}: error: {fault}")
    return faults


def main() -> int:
    root, stamp, depfile = (Path(argument) for argument in sys.argv[1:4])
    layers: Layers = {}
    for argument in sys.argv[4:]:
        folder, _, beneath = argument.partition("=")
        layers[folder] = beneath.split(",")

    # The folders are among the dependencies too, so that a new file is checked.
    entries = {entry for folder in layers for entry in [root / folder, *(root / folder).rglob("*")]}
    watched = sorted(entry for entry in entries if entry.is_dir() or entry.suffix in (".c", ".h"))

    faults = []
    for entry in watched:
        path = entry.relative_to(root).as_posix()
        layer = layer_of(path, layers)
        if entry.is_file() and layer is not None:
            faults += check_file(root, path, layer, layers)
    if faults:
        print(*faults, sep="\n", file=sys.stderr)
        return 1

    dependencies = " ".join(str(entry).replace(" ", "\\ ") for entry in watched)
    depfile.write_text(f"{stamp}: {dependencies}\n", encoding="utf-8")
    stamp.touch()
    return 0


if __name__ == "__main__":
    sys.exit(main())
