"""Runs tests/api/bare_server.c, the API's server with no daemon around it."""

import json
import signal
import ssl
import subprocess

from harness import BUILD, PATIENCE_S
from raw_client import RawClient, call_text

TOKEN = "open-sesame"


class Server:
    def __init__(self, folder, *tls):
        self.folder, self.tls = folder, ssl.create_default_context(cafile=tls[0]) if tls else None
        command = [BUILD / "tests/api/bare_server", folder, *tls]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().strip()
        self.port = int(self.url.rpartition(":")[2])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGTERM)
        try:
            self.process.communicate(timeout=PATIENCE_S)
        finally:
            self.process.kill()
        assert self.process.returncode == 0

    def call(self, method, **params):
        with RawClient(self.port, self.tls) as client:
            reply = client.request("POST /api", TOKEN, body=call_text(method, **params))[2]
        return json.loads(reply)["result"]

    def curl(self, path, *flags, **options):
        command = ["curl", "-sSm30", "--noproxy", "*", "-H", f"Authorization: Bearer {TOKEN}", *flags]
        return subprocess.run([*command, self.url + path], capture_output=True, check=True, **options).stdout


def make_certificate(folder, name="IP:127.0.0.1"):
    """Writes a new self-signed one, and returns (certificate, key)."""
    certificate, key = folder / "cert.pem", folder / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    command += f" -addext subjectAltName={name}"
    subprocess.run([*command.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key
