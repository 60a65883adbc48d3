"""What the scripts that generate files from the API's description share."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
Json = dict[str, Any]


class Api:
    def __init__(self, url: str, token: str) -> None:
        self.url = url
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        self.opener.addheaders = [("Authorization", f"Bearer {token}")]

    def call(self, method: str, **params: str) -> Any:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        return json.load(self.opener.open(self.url, json.dumps(request).encode()))["result"]

    def routes(self) -> Any:
        return json.load(self.opener.open(self.url))["routes"]


def wait_until_listening(daemon: subprocess.Popen[str]) -> str:
    """Returns the daemon's address."""
    for line in daemon.stderr or []:
        found = re.search(r"listening on (\S+)", line)
        if found:
            return found[1]
    sys.exit("perfusiond ended before it listened")


@contextlib.contextmanager
def scratch_daemon() -> Iterator[Api]:
    """Runs the daemon of build/, or of $PERFUSION_BUILD, on an empty folder and a free port."""
    program = Path(os.environ.get("PERFUSION_BUILD", ROOT / "build")) / "perfusiond"
    command = [str(program), "--listen", "127.0.0.1:0", "--config", os.devnull]
    with tempfile.TemporaryDirectory() as folder:
        env = {"XDG_STATE_HOME": folder}
        with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as daemon:
            try:
                url = wait_until_listening(daemon)
                token = Path(folder, "perfusiond", "token").read_text().strip()
                yield Api(f"{url}/api", token)
            finally:
                daemon.terminate()


def write_or_check(path: Path, generate: Callable[[], str], usage: str | None) -> None:
    """Writes the file, or with --check on the command line fails if it is out of date."""
    arguments = sys.argv[1:]
    if arguments not in ([], ["--check"]):
        sys.exit(usage)

    text = generate()
    if not arguments:
        path.write_text(text, encoding="utf-8")
    elif path.read_text(encoding="utf-8") != text:
        sys.exit(f"{path.relative_to(ROOT)} is out of date; run scripts/{Path(sys.argv[0]).name}")
