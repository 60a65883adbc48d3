"""The nightly backup, the warnings when one fails or is overdue, and the copy that an upgrade keeps."""

import gzip
import json
import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest

from bare_server import make_certificate
from disks import query
from files import imported
from harness import BUILD, ROOT, wait_for

FORMAT_1 = gzip.decompress((ROOT / "tests" / "storage" / "formats" / "format-1.db.gz").read_bytes())
TABLE = "time_s,a\n0,1\n1,2\n2,3\n"


@pytest.fixture
def service(start_daemon, tmp_path):
    """service(config) starts a daemon as its unit does. It gives (daemon, run_unit), for the backup."""
    state = tmp_path / "perfusiond"
    state.mkdir()

    def run_unit():
        unit = (BUILD / "systemd" / "perfusiond-backup.service").read_text().replace("%S", str(tmp_path))
        [line] = [line for line in unit.splitlines() if line.startswith("ExecStart=")]
        command = [BUILD / "perfusionctl", *shlex.split(line)[1:]]
        return subprocess.run(command, env={}, capture_output=True, text=True, timeout=60)

    def start(config):
        daemon = start_daemon(config=config, token_file=state / "token", env={"STATE_DIRECTORY": str(state)})
        return daemon, run_unit

    return start


def warnings(daemon):
    kinds = [warning["kind"] for warning in daemon.call("storage.status")["warnings"]]
    metrics = daemon.http("/metrics")[2].decode()
    assert all(f'perfusiond_storage_warning{{kind="{kind}"}} 1' in metrics for kind in kinds)
    return kinds


def test_the_unit_reaches_a_daemon_whose_certificate_is_for_another_name(service, tmp_path):
    certificate, key = make_certificate(tmp_path, "DNS:lab-3.clinic.example")
    daemon, run_unit = service(f"[server]\ntls_certificate = {certificate}\ntls_key = {key}\n")
    done = run_unit()
    assert done.returncode == 0 and Path(done.stdout.strip()).exists(), done.stderr

    pin_file = tmp_path / "perfusiond" / "tls-pin"
    old_pin = pin_file.read_text()
    make_certificate(tmp_path, "DNS:lab-3.clinic.example")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "read again" in daemon.log())
    assert run_unit().returncode == 0
    pin_file.write_text(old_pin)
    assert "pinned public key" in run_unit().stderr


def test_a_unit_that_never_reached_the_daemon_is_warned_of(service, tmp_path):
    daemon, run_unit = service("")
    client = daemon.connect()
    (tmp_path / "perfusiond" / "token").write_text("not-the-daemons-token\n")
    assert run_unit().returncode != 0
    status = client.wait("storage", lambda status: "refuses this token" in status["message"])
    assert status["warning"] == "backup_failed" and "--" not in status["message"]
    daemon.stop()
    daemon.start()
    wait_for(lambda: warnings(daemon) == ["backup_failed"])
    assert run_unit().returncode == 0
    assert warnings(daemon) == []


def test_a_failed_backup_is_warned_of_until_one_succeeds(daemon):
    (daemon.folder / "backups").write_text("in the way")
    assert daemon.refusal("storage.backup").reason == "backup_failed"
    daemon.stop()
    daemon.start()
    assert warnings(daemon) == ["backup_failed"]
    assert "the last backup failed: cannot create" in daemon.ctl("storage").stderr
    (daemon.folder / "backups").unlink()
    daemon.call("storage.backup")
    assert warnings(daemon) == [] and "The newest backup is from" in daemon.ctl("storage").stdout


def test_a_backup_is_overdue_only_once_there_is_something_to_lose(start_daemon):
    def restart_days_later(days):
        daemon.stop()
        then = time.time() - days * 86400
        query(daemon.database, f"""UPDATE saved SET json = '{{"t": {then}}}' WHERE name = 'watched'""")
        for backup in daemon.folder.glob("backups/*"):
            os.utime(backup, (then, then))
        daemon.start()
        daemon.call("session.list")
        daemon.call("session.list")

    daemon = start_daemon(config="")
    restart_days_later(100)
    assert warnings(daemon) == [] and daemon.call("storage.status")["backup"]["due"] is None
    imported(daemon, TABLE, start=time.time() - 3 * 86400)
    restart_days_later(1)
    assert warnings(daemon) == []
    restart_days_later(2)
    wait_for(lambda: warnings(daemon) == ["backup_overdue"])
    daemon.call("storage.backup")
    assert warnings(daemon) == []
    restart_days_later(2)
    wait_for(lambda: "over 36 hours old" in daemon.ctl("storage").stderr)

    daemon.config_file.write_text("[storage]\nbackup_warning_hours = 0\n")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: warnings(daemon) == [])


def test_an_idle_daemon_warns_when_the_time_has_come(start_daemon):
    daemon = start_daemon(config="[storage]\nbackup_warning_hours = 0.0001\n")
    client = daemon.connect()
    daemon.call("storage.backup")
    client.wait("storage", lambda status: status["warning"] == "backup_overdue")


def test_a_restore_that_fails_late_leaves_no_partial_file(daemon):
    backup = daemon.call("storage.backup")["path"]
    target = daemon.folder / ("x" * 232)  # too long a name for the replaced file, which is moved last
    target.write_bytes(FORMAT_1)
    assert "cannot move" in daemon.ctl("restore", backup, "--db", target, check=False).stderr
    assert not list(daemon.folder.glob("*.partial")) and target.read_bytes() == FORMAT_1


def test_an_older_format_is_kept_and_can_be_checked_copied_and_restored(start_daemon, tmp_path):
    database, kept = tmp_path / "old.db", tmp_path / "old.db.format-1"
    database.write_bytes(FORMAT_1)
    daemon = start_daemon(flags=["--db", database])
    samples = daemon.call("storage.check")["samples"]
    assert str(kept) in daemon.log() and warnings(daemon) == []
    assert kept.stat().st_mode & 0o777 == 0o600 and query(kept, "PRAGMA user_version") == [(1,)]
    daemon.stop()

    daemon.ctl("backup", tmp_path / "copy.db", "--db", kept)
    assert json.loads(daemon.ctl("check", tmp_path / "copy.db", "--json").stdout)["samples"] == samples
    daemon.ctl("restore", kept, "--db", database)
    assert query(database, "PRAGMA user_version") == [(1,)]
    daemon.start()
    assert daemon.call("storage.check")["samples"] == samples


def test_an_upgrade_without_room_for_the_copy_says_so_and_goes_on(start_daemon, small_disk):
    disk = small_disk(8)
    disk.database.write_bytes(FORMAT_1)
    daemon = start_daemon(**disk.daemon_options)
    assert "older_format_not_kept" in warnings(daemon) and "no copy in the older one" in daemon.log()
    assert daemon.call("storage.check")["sessions"] == 1 and not list(disk.folder.glob("*format*"))
