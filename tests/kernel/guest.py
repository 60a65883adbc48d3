"""Debian's kernel in QEMU, and the daemon inside it. The guest can reach nothing outside."""

import socket
import subprocess
import time

from contract import Contract
from guest_image import API_PORT, USBIP_PORT, make_image
from harness import Daemon

END_OF_OUTPUT = "-- status"


def unused_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Guest:
    def __init__(self, folder):
        kernel, image = make_image(folder)
        self.api_port, self.usbip_port = unused_port(), unused_port()
        network = "user,model=e1000,restrict=on"
        network += f",hostfwd=tcp:127.0.0.1:{self.api_port}-:{API_PORT}"
        network += f",hostfwd=tcp:127.0.0.1:{self.usbip_port}-:{USBIP_PORT}"
        command = ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot", "-m", "768"]
        command += ["-nic", network, "-serial", f"file:{folder}/console", "-serial", "stdio"]
        command += ["-kernel", kernel, "-initrd", image]
        command += ["-append", "console=ttyS0 quiet panic=-1 mitigations=off"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.process.stdout.readline().strip() == "ready", (folder / "console").read_text()

    def run(self, command):
        """Returns the output of a shell command, which must succeed."""
        print(f'{command}; echo "{END_OF_OUTPUT} $?"', file=self.process.stdin, flush=True)
        output = ""
        for line in self.process.stdout:
            if line.startswith(END_OF_OUTPUT):
                assert line.split()[-1] == "0", f"{command}: {output}"
                return output
            output += line
        raise AssertionError("the guest has ended")

    def close(self):
        self.process.kill()
        self.process.communicate()


class GuestDaemon(Daemon):
    """The service in the guest, with a new database."""

    def __init__(self, guest):
        self.guest, self.url = guest, f"http://127.0.0.1:{guest.api_port}"
        self.clients, self.contract = [], Contract(self)
        guest.run("rm -rf /var/lib/perfusiond")
        self.start()

    def start(self):
        self.guest.run("systemctl start perfusiond")
        self.token = self.guest.run("cat /var/lib/perfusiond/token").splitlines()[0]

    def log(self):
        return self.guest.run("journalctl --no-pager -o cat -u perfusiond -n 40")

    def stop(self):
        """Returns how many seconds it took. The watchdog must never have restarted the daemon."""
        assert self.guest.run("systemctl show --value -p NRestarts perfusiond").strip() == "0", self.log()
        began = time.monotonic()
        self.guest.run("systemctl stop perfusiond")
        took_s = time.monotonic() - began
        assert self.guest.run("systemctl show --value -p Result perfusiond").strip() == "success", self.log()
        return took_s

    def close(self):
        for client in self.clients:
            client.close()
        self.stop()
