"""Makes a manual page from a program's own help. Usage: help_to_man.py PROGRAM SUMMARY OUTPUT

Each entry under "Commands:" gets a section from its own --help.
"""

import re
import subprocess
import sys
from pathlib import Path


def help_of(program: Path, *words: str) -> str:
    command = [str(program.resolve()), *words, "--help"]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def verbatim(text: str) -> str:
    lines = text.strip().replace("\\", "\\e").replace("-", "\\-").splitlines()
    return "\n".join([".nf", *("\\&" + line for line in lines), ".fi"])


def entries(overview: str) -> list[str]:
    listing = re.search(r"^Commands:\n((?:  .*\n)+)", overview, re.MULTILINE)
    return re.findall(r"^  ([a-z0-9-]+(?: [a-z-]+)?)  ", listing[1], re.MULTILINE) if listing else []


def without_repeats(text: str, overview: str) -> str:
    """Leaves out the paragraphs that say only what the overview says."""
    known = set(overview.splitlines()) | {"Common options:"}
    return "\n\n".join(part for part in text.split("\n\n") if not set(part.splitlines()) <= known)


def main() -> None:
    program, summary, output = Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])
    overview = help_of(program)
    page = [f".TH {program.name.upper()} 1", ".SH NAME", f"{program.name} \\- {summary}"]
    page += [".SH DESCRIPTION", verbatim(overview)]
    for entry in entries(overview):
        page += [f'.SS "{entry}"', verbatim(without_repeats(help_of(program, *entry.split()), overview))]
    page += [".SH SEE ALSO", ".BR perfusiond (8),", ".BR perfusiond.conf (5)"]
    output.write_text("\n".join(page) + "\n")


if __name__ == "__main__":
    main()
