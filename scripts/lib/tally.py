"""Adds up JUnit reports. Usage: tally.py STATUS REPORT...

A STATUS other than 0 counts as one failure where no report has any: a step failed outside the tests.
"""

import re
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "skipped" if case.find("skipped") is not None else "passed"


def read_report(path: str) -> ElementTree.Element:
    """A failed test's output may hold control characters, which XML does not allow."""
    text = Path(path).read_text(errors="replace")
    return ElementTree.fromstring(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "?", text))


def main() -> int:
    counts = Counter(outcome(case) for path in sys.argv[2:] for case in read_report(path).iter("testcase"))
    failed = counts["failed"] or int(sys.argv[1] != "0")
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {failed} failed{skipped}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
