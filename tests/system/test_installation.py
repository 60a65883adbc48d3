"""What `meson install` puts on a machine. tests/soak/package.sh does the same for the Debian package."""

import re
import subprocess

import pytest

from harness import BUILD, ROOT, wait_for


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    root = tmp_path_factory.mktemp("installed")
    output("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
    return root / "usr/local"


def test_the_units_are_sound_and_hardened(prefix):
    units = sorted((prefix / "lib/systemd/system").iterdir())
    for unit in units:
        unit.write_text(unit.read_text().replace("=/usr/local/", f"={prefix}/"))
    assert len(units) == 3 and output("systemd-analyze", "verify", "--man=no", *units) == ""
    service = prefix / "lib/systemd/system/perfusiond.service"
    report = output("systemd-analyze", "security", "--offline=true", service)
    assert float(re.search(r"Overall exposure level for \S+: ([\d.]+)", report)[1]) <= 2.5
    assert {"char-ttyUSB", "char-usb_device"} <= set(re.findall(r"DeviceAllow=(\S+) rw", service.read_text()))


def test_every_setting_and_command_is_in_the_manual(prefix):
    settings = output(
        prefix / "bin/perfusiond", "--config", prefix / "etc/perfusiond/perfusiond.conf", "--check"
    )
    page = (prefix / "share/man/man5/perfusiond.conf.5").read_text()
    assert [
        key for key in re.findall(r"^(\w+) =", settings, re.MULTILINE) if f"\\fB{key}\\fR" not in page
    ] == []
    assert "Usage: perfusionctl devices add" in (prefix / "share/man/man1/perfusionctl.1").read_text()


def test_installing_again_keeps_the_settings(prefix):
    settings = prefix / "etc/perfusiond/perfusiond.conf"
    settings.write_text("[lasers]\nlimit_s = 60\n")
    output("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", prefix.parents[1])
    assert "limit_s = 60\n" in settings.read_text()


def test_the_command_line_finds_an_installed_daemon_with_no_options(prefix, start_simulator, tmp_path):
    env = {"PATH": str(prefix / "bin"), "XDG_STATE_HOME": str(tmp_path)}
    device = start_simulator("ldf", "--warm").device("finger")
    with subprocess.Popen(["perfusiond", "--listen", "127.0.0.1:0", "--device", device], env=env) as daemon:
        try:
            listing = ["perfusionctl", "devices"]
            wait_for(
                lambda: "connected" in subprocess.run(listing, env=env, capture_output=True, text=True).stdout
            )
            output("perfusionctl", "record", "--duration", "1", env=env)
            assert "board_ms" in output("perfusionctl", "export", "1", "--output", "-", env=env)
        finally:
            daemon.terminate()


@pytest.mark.parametrize(
    "typed, offered",
    [
        ("las", "lasers-off"),
        ("sessions d", "delete"),
        ("record --dur", "--duration"),
        ("tokens create --ro", "--role"),
    ],
)
def test_completion(typed, offered):
    script = """. "$1"; COMP_WORDS=("${@:2}"); COMP_CWORD=$(($# - 2))
                _perfusionctl "$2" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    words = [ROOT / "cli/perfusionctl.bash", BUILD / "perfusionctl", *typed.split()]
    assert output("bash", "-c", script, "bash", *words).split() == [offered]
