"""A test's side of mock_hardware.py, which runs in a process of its own."""

import json
import subprocess
import sys

from harness import BUILD, ROOT, wait_for

BULK, INTERRUPT = 2, 3
INIT, ACK1, ACK2, STATUS = "7f800001", "7f800002", "7f800003", "7f80000901c444c40a05"


class Hardware:
    def __init__(self):
        command = ["umockdev-wrapper", sys.executable, ROOT / "tests/support/mock_hardware.py"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.root = self.process.stdout.readline().strip()
        libraries = f"{BUILD}/tests/libmock_device_nodes.so libumockdev-preload.so.0"
        self.env = {"LD_PRELOAD": libraries, "UMOCKDEV_DIR": self.root}
        self.env["ASAN_OPTIONS"] = "verify_asan_link_order=0"

    def __call__(self, *call):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def at_once(self, daemon, *call):
        """Plugging and unplugging take the mock several steps, which the daemon must not see."""
        with daemon.paused():
            self(*call)

    def shake_hands(self, daemon):
        daemon.wait_link("a", "connecting")
        self("send", INIT)
        wait_for(lambda: ACK1 in self("received"), "the acknowledgement")
        self("send", ACK2 + STATUS)
        assert daemon.wait_link("a")["status"]["power_a_mw"] == 10
