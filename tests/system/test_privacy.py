"""A subject's name leaves anonymous exports and the audit trail, by whatever way it came in."""

import json

import numpy as np
import pytest

from disks import query
from files import columns_of, exported, imported, pulse_wave, table_of, try_export

T = np.arange(1500) / 50
OWN_COLUMNS = {"Quiggly finger (Quiggly)": T, "ecg Quiggly (mV)": T, "ecg 4711": T, "temperature (degC)": T}


@pytest.mark.parametrize("form", ["csv", "edf", "snirf", "fhir"])
def test_anonymous_files_lose_the_names_that_an_import_brought(daemon, form):
    wave = pulse_wave(T, 60)
    signals = {"770nm": 2 + wave, "850nm": 3 + T} if form == "snirf" else {"ppg": wave}
    table = table_of({"time_s": T, **signals, **OWN_COLUMNS}).replace("770nm", "770nm (Quiggly)")
    session = imported(daemon, table, name="Quiggly.csv", device="quiggly", stream="quiggly")["id"]

    def told(**params):
        status, headers, body = try_export(daemon, session, format=form, **params)
        assert status == 200, body
        return (body + str(headers["Content-Disposition"]).encode()).lower()

    assert b"quig" in told()
    anonymous = told(anonymous="true")
    assert b"quig" not in anonymous and b"_4711" not in anonymous
    meaning = {"csv": b"pleth", "edf": b"temperature_degc", "snirf": b"wavelengths", "fhir": b"8867-4"}
    assert meaning[form] in anonymous


def test_an_anonymous_table_keeps_standard_channels_and_numbers_the_others(daemon):
    session = imported(daemon, table_of({"time_s": T, "ppg": pulse_wave(T, 60), **OWN_COLUMNS}))["id"]
    named, anonymous = (columns_of(exported(daemon, session, anonymous=flag)) for flag in ("false", "true"))
    assert list(anonymous)[2:7] == ["pleth", "channel2", "channel3", "channel4", "temperature_degc"]
    assert list(anonymous.values())[2:7] == list(named.values())[2:7]
    assert "mV" in [cells[0] for cells in anonymous.values()]


def test_an_anonymous_result_loses_the_unit_of_its_input(daemon):
    t = np.arange(4200) / 10
    flow = np.where((t > 100) & (t < 280), 2, 20) + np.where(t >= 280, 80 * np.exp((280 - t) / 25), 0)
    session = imported(daemon, table_of({"time_s": t, "flux (Quiggly)": flow}), kind="perfusion")["id"]
    daemon.ctl("exam", "apply", "hyperaemia", session)
    assert b"Quiggly" in exported(daemon, session, format="fhir")
    anonymous = exported(daemon, session, format="fhir", anonymous="true")
    assert b"Quiggly" not in anonymous and b'"unit":"s"' in anonymous


def trail(daemon, **params):
    return daemon.call("audit.list", limit=1000, **params)["entries"]


def test_a_code_leaves_the_trail_however_it_was_sent(daemon):
    code = 470011
    session = imported(daemon, table_of({"time_s": T, "a": T}), subject=code, device=f"bed-{code}")["id"]
    daemon.call("subject.update", subject=str(code), name="Quiggly")
    viewer = daemon.call("token.create", name="guest", role="viewer")["token"]
    for params in [
        {"subject": code},
        {"subject": [code]},
        {"patient": code},
        {"id": code},
        {"device": {"subject": code}},
        {"devices": ["Quiggly", code]},
        {str(code): True},
        {f"p_{code}": None},
    ]:
        for method in ("session.start", "session.update", "device.control", "exam.start"):
            daemon.refusal(method, **params)
            daemon.refusal(method, token=viewer, **params)
    try_export(daemon, session, stream=code)
    daemon.stop()
    # As the first release wrote it.
    params = json.dumps({"subject": code})
    entry = f"NULL, 1, 'local', 'operator', 'session.start', '{params}', 'invalid_params'"
    query(daemon.database, f"INSERT INTO audit VALUES ({entry})")
    daemon.start()

    count = len(trail(daemon))
    daemon.call("session.delete", id=session)
    entries = trail(daemon)
    told = json.dumps([entry["params"] for entry in entries])
    assert len(entries) == count + 1 and str(code) not in told and "Quiggly" not in told
    assert trail(daemon, action="session.import")[0]["params"]["id"] == session


def test_a_code_that_is_also_an_id_leaves_the_ids_alone(daemon):
    session = imported(daemon, table_of({"time_s": T, "a": T}), subject="1")["id"]
    exported(daemon, session)
    daemon.call("storage.backup", keep=1)
    daemon.call("session.delete", id=session)
    assert [entry["params"] for entry in trail(daemon)[:3]] == [{"id": 1}, {"keep": 1}, {"id": "1"}]


def test_the_trail_says_which_report_was_opened(daemon):
    daemon.http("/api/exams/7/report?download=true")
    assert trail(daemon)[0]["params"] == {"exam": "7", "download": "true"}


def refuse_entries(daemon, condition):
    query(
        daemon.database,
        f"CREATE TRIGGER refuse BEFORE INSERT ON audit WHEN {condition} BEGIN SELECT raise(ABORT, 'no'); END",
    )


def test_a_deletion_is_in_the_trail_from_its_first_commit_on(daemon):
    session = imported(daemon, table_of({"time_s": T, "a": T}))["id"]
    # An entry that waits for the deletion's end is lost, as to a SIGKILL.
    refuse_entries(daemon, "NOT EXISTS (SELECT 1 FROM session)")
    daemon.call("session.delete", id=session)
    daemon.kill()
    daemon.start()
    [entry] = trail(daemon, action="session.delete")
    assert (entry["who"], entry["outcome"], entry["params"]) == ("local", "ok", {"id": session})


def test_no_change_is_stored_without_its_entry(daemon):
    session = imported(daemon, table_of({"time_s": T, "a": T}))["id"]
    refuse_entries(daemon, "1")
    daemon.refusal("session.update", id=session, note="changed")
    daemon.refusal("session.delete", id=session)
    assert daemon.call("session.get", id=session)["note"] is None
