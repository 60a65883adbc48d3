"""Small disks that really fill, and a look into a database's file."""

import contextlib
import resource
import shutil
import sqlite3
import subprocess
from pathlib import Path

import pytest


def query(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(sql).fetchall()


def stored_bytes(daemon):
    return b"".join(path.read_bytes() for path in daemon.database.parent.glob(daemon.database.name + "*"))


def limit_file_size(daemon, size):
    """None lifts the limit."""
    hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)[1]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (hard if size is None else size, hard))


class SmallDisk:
    """It is mounted in a namespace that a process keeps alive, so it outlasts a daemon's restart."""

    def __init__(self, folder, size_mb):
        folder.mkdir()
        script = f'mount -t tmpfs -o size={size_mb}m none "$0" && echo mounted && exec cat'
        command = ["unshare", "-rm", "sh", "-c", script, folder]
        self.keeper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not self.keeper.stdout.readline():
            self.close()
            pytest.skip("this machine does not let a user mount a small disk")
        self.folder = Path(f"/proc/{self.keeper.pid}/root{folder}")
        self.database, self.filler = self.folder / "small.db", self.folder / "filler"
        wrapper = ["nsenter", f"--target={self.keeper.pid}", "--user", "--mount", "--preserve-credentials"]
        self.daemon_options = {"wrapper": wrapper, "flags": ["--db", folder / "small.db"]}

    def free(self):
        return shutil.disk_usage(self.folder).free

    def fill(self, leaving=0):
        with contextlib.suppress(OSError), self.filler.open("ab", buffering=0) as filler:
            while self.free() > leaving:
                filler.write(bytes(self.free() - leaving))

    def close(self):
        self.keeper.communicate()
