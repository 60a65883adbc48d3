"""Makes the guest's file system: systemd, udev, BusyBox, and the built daemon with its unit and rules."""

import re
import shutil
import subprocess
from pathlib import Path

from harness import BUILD, ROOT

PACKAGES = ROOT / "build" / "kernel-guest"  # unpacked by scripts/test-kernel
BUSYBOX = PACKAGES / "bin/busybox"
API_PORT, USBIP_PORT = 8470, 3240

# Each after those that it needs.
MODULES = [
    *("e1000", "usb-common", "usbcore", "usbip-core", "vhci-hcd"),
    *("usbserial", "ftdi_sio", "cp210x", "cdc-acm", "hid", "usbhid", "hid-generic", "autofs4"),
]

# The daemon's sandbox needs a root that is a mount of its own, which the first file system is not.
INIT = f"""#!/bin/sh
for module in {" ".join(MODULES)}; do insmod /modules/$module.ko; done
mount -t tmpfs -o mode=0755 root /new
for folder in bin sbin lib lib64 usr etc var; do cp -a /$folder /new/; done
cd /new && mkdir dev proc root run sys tmp
exec switch_root /new /lib/systemd/systemd
"""

# The host plugs devices in through a forwarded port, and gives commands on the second serial line.
SERVE_HOST = f"""#!/bin/sh
ifconfig eth0 10.0.2.15 up
/lib/systemd/systemd-udevd --daemon
nc -ll -p {USBIP_PORT} -e /bin/plug-in &
exec </dev/ttyS1 >/dev/ttyS1 2>&1
stty raw -echo
echo ready
while read -r command; do eval "$command" </dev/null; done
"""

# Hands the connection, which is its standard input, to the kernel as a full-speed device.
PLUG_IN = """#!/bin/sh
read socket
echo "$socket 0 1 2" >/sys/devices/platform/vhci_hcd.0/attach
"""

# Only the host's loopback address leads to the guest's network.
SETTINGS = f"[server]\nlisten = 0.0.0.0:{API_PORT}\nallow_insecure = true\n"

UNITS = "usr/lib/systemd/system"
BARE_TARGET = "[Unit]\nDefaultDependencies=no\n"
TEXTS = {
    "init": INIT,
    "usr/bin/serve-host": SERVE_HOST,
    "usr/bin/plug-in": PLUG_IN,
    "etc/passwd": "root:x:0:0::/root:/bin/sh\nperfusiond:x:900:900::/:/bin/false\n",
    "etc/group": "root:x:0:\ntty:x:5:\ndialout:x:20:\nperfusiond:x:900:\n",
    "etc/machine-id": "f" * 32 + "\n",
    "etc/os-release": "ID=debian\n",
    f"{UNITS}/default.target": "[Unit]\nWants=systemd-journald.service host.service\n",
    f"{UNITS}/host.service": "[Service]\nExecStart=/bin/serve-host\n",
    f"{UNITS}/sysinit.target": BARE_TARGET,
    f"{UNITS}/basic.target": BARE_TARGET,
}


def put(root, source, target):
    (root / target).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, root / target)


def put_program(root, source, target):
    put(root, source, target)
    needed = subprocess.run(["ldd", source], capture_output=True, text=True).stdout
    for library in re.findall(r"\s/(\S+) \(0x", needed):
        put(root, "/" + library, library)


def put_system(root):
    for folder in ("bin", "sbin", "lib", "lib64"):
        (root / "usr" / folder).mkdir(parents=True)
        (root / folder).symlink_to(f"usr/{folder}")
    for folder in ("new", "var/lib", "var/log", "var/tmp"):
        (root / folder).mkdir(parents=True)

    for program in ("lib/systemd/systemd", "lib/systemd/systemd-journald", "bin/systemctl", "bin/journalctl"):
        put_program(root, "/" + program, program)
    for unit in Path("/", UNITS).glob("systemd-journald[.-]*"):
        if unit.is_file() and not re.search("@|audit", unit.name):
            put(root, unit, f"{UNITS}/{unit.name}")

    put_program(root, PACKAGES / "bin/udevadm", "bin/udevadm")
    (root / "lib/systemd/systemd-udevd").symlink_to("/bin/udevadm")
    for rules in ("50-udev-default.rules", "60-serial.rules"):
        put(root, PACKAGES / "lib/udev/rules.d" / rules, f"lib/udev/rules.d/{rules}")

    put(root, BUSYBOX, "bin/busybox")
    for applet in subprocess.check_output([BUSYBOX, "--list"], text=True).split():
        if not (root / "bin" / applet).exists():
            (root / "bin" / applet).symlink_to("busybox")
    for module in PACKAGES.glob("lib/modules/**/*.ko"):
        if module.stem in MODULES:
            put(root, module, f"modules/{module.name}")


def put_daemon(root):
    unit = BUILD / "systemd/perfusiond.service"
    program, settings = re.search(r"^ExecStart=/(\S+) --config /(\S+)", unit.read_text(), re.M).groups()
    put(root, unit, f"{UNITS}/{unit.name}")
    put_program(root, BUILD / "perfusiond", program)
    (root / settings).parent.mkdir(parents=True)
    (root / settings).write_text(SETTINGS)
    put(root, ROOT / "systemd/70-perfusiond.rules", "lib/udev/rules.d/70-perfusiond.rules")
    for plugin in Path("/usr/lib").glob("*/libwebsockets-evlib_uv.so"):
        put_program(root, plugin, plugin.relative_to("/"))


def make_image(folder):
    """Returns the paths of the kernel and of the image."""
    root, image = folder / "root", folder / "image.cpio"
    put_system(root)
    put_daemon(root)
    for name, text in TEXTS.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
        (root / name).chmod(0o755 if text.startswith("#!") else 0o644)

    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    with image.open("wb") as output:
        command = [BUSYBOX, "cpio", "-o", "-H", "newc", "-R", "0:0"]
        subprocess.run(command, input=names.encode(), stdout=output, cwd=root, check=True)
    shutil.rmtree(root)
    return next(PACKAGES.glob("boot/vmlinuz-*")), image
