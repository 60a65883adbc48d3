"""The database's files are deleted, moved or replaced under the daemon, which says so and saves them anew."""

import contextlib
import shutil
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from disks import query
from files import imported, try_export
from harness import wait_for
from recorded import assert_whole, start_playing, wait_more

TABLE = "time_s,pleth\n" + "".join(f"{i / 50},{i % 50}\n" for i in range(200))


def beside(database, suffix):
    return database.with_name(database.name + suffix)


def put_another_in_place(path):
    other = path.with_name("other")
    query(other, "CREATE TABLE theirs (x)")
    other.replace(path)


def delete_all(database):
    for path in database.parent.iterdir():
        path.unlink()


LOSSES = {
    "deleted": Path.unlink,
    "moved": lambda database: database.rename(database.with_name("moved.db")),
    "replaced": put_another_in_place,
    "wal-deleted": lambda database: beside(database, "-wal").unlink(),
    "wal-replaced": lambda database: put_another_in_place(beside(database, "-wal")),
    "shm-deleted": lambda database: beside(database, "-shm").unlink(),
    "all-deleted": delete_all,
    "folder-deleted": lambda database: shutil.rmtree(database.parent),
    "parent-moved": lambda database: database.parents[1].rename(f"{database.parents[1]}-moved"),
}


def side_by_side(scenario, cases):
    """A rescue takes two seconds of waiting, which the cases share."""
    with ThreadPoolExecutor(len(cases)) as pool:
        runs = {name: pool.submit(scenario, name) for name in cases}
    failures = {name: run.exception() for name, run in runs.items() if run.exception()}
    if failures:
        raise AssertionError(f"failed for {list(failures)}") from next(iter(failures.values()))


def lose(daemon, client, damage):
    """Only notifications are waited for, so that no call makes an idle daemon look at its files."""
    damage()
    fault = client.wait("storage", lambda status: status["fault"] == "database_lost")
    assert "while in use" in fault["message"]
    client.wait("storage", lambda status: status["warning"] == "database_rescued" and not status["fault"])


def assert_their_file_is_kept(database, name):
    found = [path for path in database.parent.glob("*.found-*") if not path.name.endswith("-shm")]
    assert len(found) == name.endswith("replaced")
    for path in found:
        assert query(path, "SELECT name FROM sqlite_schema") == [("theirs",)]


def test_a_recording_outlives_the_loss_of_its_files(start_simulator, start_daemon, tmp_path):
    def scenario(name):
        database = tmp_path / name / "folder" / "clinic.db"
        daemon = start_daemon(start_simulator("ldf", "--warm").device("a"), flags=["--db", database])
        client = daemon.connect()
        client.call("subscribe", streams=["flow"])
        session = start_playing(daemon, subject="P1")
        wait_more(daemon, session)
        lose(daemon, client, lambda: LOSSES[name](database))
        assert [alarm["kind"] for alarm in daemon.call("alarm.history")["alarms"]] == ["storage_failing"]
        assert_their_file_is_kept(database, name)
        assert database.stat().st_mode & 0o777 == 0o600

        wait_more(daemon, session)
        before = daemon.read(session, "a", "flow")
        daemon.kill()
        daemon.start()
        assert daemon.call("storage.check")["ok"]
        assert daemon.read(session, "a", "flow", to=before["t"][-1] + 1e-6) == before
        assert before["t"] == client.samples("a", "flow")["t"][: len(before["t"])]
        stopped = daemon.call("session.stop", id=session)
        assert_whole(stopped, before["t"])
        assert stopped["subject"] == "P1"
        assert "storage_fault" in [event["kind"] for event in stopped["events"]]

    side_by_side(scenario, ["deleted", "replaced", "wal-deleted", "folder-deleted"])


def test_an_idle_daemon_notices_and_a_second_loss_is_survived_too(start_daemon, tmp_path):
    def scenario(name):
        database = tmp_path / name / "folder" / "clinic.db"
        daemon = start_daemon(flags=["--db", database])
        first = imported(daemon, TABLE)["id"]
        lose(daemon, daemon.connect(), lambda: LOSSES[name](database))
        assert_their_file_is_kept(database, name)
        assert 'perfusiond_storage_warning{kind="database_rescued"} 1' in daemon.http("/metrics")[2].decode()
        second = imported(daemon, TABLE)["id"]

        # A stop does not wait for the files to settle.
        client = daemon.connect()
        database.unlink()
        client.wait("storage", lambda status: status["fault"])
        daemon.stop()
        daemon.start()
        assert {session["id"] for session in daemon.call("session.list")["sessions"]} == {first, second}
        assert daemon.call("storage.check")["ok"] and daemon.call("storage.status")["warning"] is None

    side_by_side(scenario, LOSSES)


def test_losses_that_are_harder_to_mend(start_daemon, tmp_path):
    def with_a_link_that_is_deleted(folder):
        link, real = folder / "link.db", folder / "real.db"
        real.touch()
        link.symlink_to(real)
        daemon = start_daemon(flags=["--db", link])
        lose(daemon, daemon.connect(), link.unlink)
        assert link.resolve() == real
        daemon.call("storage.backup")
        assert daemon.call("storage.status")["warning"] is None

    def with_another_program_that_goes_on_with_the_old_log(folder):
        daemon = start_daemon(flags=["--db", folder / "clinic.db"])
        imported(daemon, TABLE)
        with contextlib.closing(sqlite3.connect(folder / "clinic.db", isolation_level=None)) as other:
            other.execute("SELECT * FROM session").fetchall()
            lose(daemon, daemon.connect(), (folder / "clinic.db-wal").unlink)
            other.executescript("DELETE FROM session; PRAGMA wal_checkpoint")
        daemon.kill()
        daemon.start()
        assert daemon.call("storage.check")["sessions"] == 1

    def with_a_file_in_the_folders_place(folder):
        daemon = start_daemon(flags=["--db", folder / "clinic.db"])
        session, client = imported(daemon, TABLE)["id"], daemon.connect()
        shutil.rmtree(folder)
        folder.write_text("theirs")
        client.wait("storage", lambda status: "cannot be saved anew" in status["message"])
        assert daemon.http("/healthz", token=None)[0] == try_export(daemon, session)[0] == 503
        assert daemon.call("session.get", id=session)["id"] == session
        folder.unlink()
        client.wait("storage", lambda status: status["warning"] == "database_rescued")
        assert try_export(daemon, session)[0] == 200

    def with_a_backup_copied_over_it(folder):
        database = folder / "clinic.db"
        daemon = start_daemon(flags=["--db", database])
        backup = Path(daemon.call("storage.backup")["path"])
        imported(daemon, TABLE)
        client = daemon.connect()
        shutil.copyfile(backup, database)
        assert "overwritten" in client.wait("storage", lambda status: status["fault"])["message"]
        assert daemon.refusal("token.create", name="late", role="viewer")
        daemon.stop()
        assert database.read_bytes() == backup.read_bytes()
        daemon.start()
        assert daemon.call("storage.check")["ok"]

    def with_its_wal_emptied(folder):
        daemon = start_daemon(flags=["--db", folder / "clinic.db"])
        imported(daemon, TABLE)
        daemon.stop()
        daemon.start()
        client = daemon.connect()
        daemon.call("token.create", name="in-the-wal", role="viewer")
        (folder / "clinic.db-wal").write_bytes(b"")
        assert "cut short" in client.wait("storage", lambda status: status["fault"])["message"]
        assert daemon.refusal("token.create", name="late", role="viewer")
        daemon.stop()
        daemon.start()
        checked = daemon.call("storage.check")
        assert checked["ok"] and checked["sessions"] == 1

    def with_a_second_daemon_in_its_place(folder):
        daemon = start_daemon(flags=["--db", folder / "clinic.db"])
        imported(daemon, TABLE)
        client = daemon.connect()
        with daemon.paused():
            delete_all(folder / "clinic.db")
            second = start_daemon(flags=["--db", folder / "clinic.db"])
        client.wait("storage", lambda status: "another perfusiond" in status["message"])
        daemon.stop()
        [saved] = folder.glob("clinic.db.rescued-*")
        assert query(saved, "SELECT count(*) FROM session") == [(1,)]
        assert second.call("storage.status")["fault"] is None
        assert second.call("storage.check")["sessions"] == 0

    cases = {name: case for name, case in locals().items() if name.startswith("with_")}

    def scenario(name):
        (tmp_path / name).mkdir()
        cases[name](tmp_path / name)

    side_by_side(scenario, cases)


def test_the_log_of_a_database_that_was_moved_after_a_crash_is_kept(daemon):
    imported(daemon, TABLE)
    daemon.kill()
    moved = daemon.database.rename(daemon.folder / "moved.db")
    daemon.start()
    [log] = daemon.folder.glob("*.found-*-wal")
    log.rename(beside(moved, "-wal"))
    assert query(moved, "SELECT count(*) FROM session") == [(1,)]


def test_watching_the_files_costs_an_idle_daemon_no_wake_up(daemon):
    def switches():
        statuses = [path.read_text() for path in Path(f"/proc/{daemon.process.pid}/task").glob("*/status")]
        return [line for status in statuses for line in status.splitlines() if "ctxt_switches" in line]

    def sleeps_through_changes_beside_it():
        before = switches()
        (daemon.folder / "unrelated").write_text("x")
        time.sleep(0.5)
        return switches() == before

    wait_for(sleeps_through_changes_beside_it, "the daemon to sleep", timeout=10)
