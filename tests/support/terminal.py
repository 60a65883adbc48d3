"""Runs perfusionctl as a person does: on a terminal, to which the test types."""

import os
import select
import subprocess

from harness import BUILD, PATIENCE_S, wait_for


class Terminal:
    def __init__(self, daemon, *arguments):
        self.master, slave = os.openpty()
        env = {**daemon.env, "PERFUSION_URL": daemon.url, "PERFUSION_TOKEN_FILE": str(daemon.token_file)}
        command = [BUILD / "perfusionctl", *map(str, arguments)]
        self.process = subprocess.Popen(command, env=env, stdin=slave, stdout=slave, stderr=slave)
        self.slave, self.unread = slave, b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.master)
        os.close(self.slave)

    def expect(self, text):
        """Waits until the text is shown after the one that was last expected."""

        def is_shown():
            has_ended = self.process.poll() is not None
            while select.select([self.master], [], [], 0)[0]:
                self.unread += os.read(self.master, 65536)
            assert text.encode() in self.unread or not has_ended, self.unread.decode()
            return text.encode() in self.unread

        wait_for(is_shown, repr(text))
        self.unread = self.unread.split(text.encode(), 1)[1]

    def type(self, line):
        os.write(self.master, f"{line}\n".encode())

    def exit_code(self):
        return self.process.wait(PATIENCE_S)
