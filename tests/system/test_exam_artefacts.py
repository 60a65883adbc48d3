"""Each kind of examination with an artefact at rest, at its peak, and over its event."""

import numpy as np
import pytest

import examiner
from examiner import assert_invalid, values, warnings_of
from files import START, hyperaemia_table, imported, table_of


def recomputed(daemon, exam, start, end, **params):
    """With only this artefact."""
    session = exam["session"]
    for artefact in daemon.call("session.get", id=session)["artefacts"]:
        daemon.call("artefact.delete", id=session, artefact=artefact["id"])
    daemon.call("artefact.add", id=session, **{"from": start, "to": end}, **params)
    return daemon.call("exam.recompute", id=exam["id"])


def withdrawn(exam):
    return {result["name"] for result in exam["results"] if result["reason"] == "artefact"}


def analysed(daemon, content, kind, **params):
    return daemon.call(
        "exam.start", kind=kind, session=imported(daemon, content, start=START)["id"], **params
    )


def test_a_jolt_at_rest_is_left_out_of_a_new_version(daemon):
    rows = hyperaemia_table().splitlines()
    rows[201:251] = [row.split(",")[0] + ",30" for row in rows[201:251]]
    exam = analysed(daemon, "\n".join(rows), "hyperaemia")
    session = exam["session"]
    assert values(exam)["baseline"] > 20.5 and not exam["artefacts_changed"]

    artefact = daemon.call("artefact.add", id=session, **{"from": START + 20, "to": START + 25})["id"]
    stale = daemon.call("exam.list", session=session)["exams"][0]
    assert (stale["artefacts_changed"], warnings_of(stale)) == (True, ["artefacts_changed"])
    assert values(stale) == values(exam)
    assert b"The artefacts were changed" in daemon.http(f"/api/exams/{exam['id']}/report")[2]

    fresh = daemon.call("exam.recompute", id=exam["id"])
    assert (fresh["version"], values(fresh)["baseline"]) == (2, 20)
    assert warnings_of(fresh) == ["artefacts_left_out"]
    assert fresh["versions"][1]["left_out"][0]["artefact_s"] == 5

    daemon.call("artefact.update", id=session, artefact=artefact, note="cough", device="file")
    daemon.call("session.update", id=session, start=START + 1000.5)
    assert not daemon.call("exam.get", id=exam["id"])["artefacts_changed"]
    daemon.call("artefact.delete", id=session, artefact=artefact)
    assert daemon.call("exam.get", id=exam["id"])["artefacts_changed"]


def test_a_hyperaemia_gives_no_number_for_a_hidden_peak_or_event(daemon):
    exam = analysed(daemon, hyperaemia_table(), "hyperaemia")
    assert_invalid(recomputed(daemon, exam, START + 185, START + 197), "artefact")
    assert_invalid(recomputed(daemon, exam, START + 170, START + 186), "artefact")
    assert_invalid(recomputed(daemon, exam, START, START + 55), "artefact")
    assert "time_to_peak_s" in withdrawn(recomputed(daemon, exam, START + 189.3, START + 192.1))
    assert "time_to_peak_s" in withdrawn(recomputed(daemon, exam, START + 178, START + 180.8))
    assert withdrawn(recomputed(daemon, exam, START + 206, START + 208.8)) == {"half_recovery_s"}

    assert withdrawn(recomputed(daemon, exam, START + 50, START + 70)) == {"occlusion_s"}
    placed = daemon.call("exam.adjust", id=exam["id"], points={"cuff_on": START + 60})
    assert values(placed) == pytest.approx(values(exam))


def test_a_night_leaves_out_the_dips_and_the_time_of_an_artefact(daemon):
    t = np.arange(4400)
    spo2 = np.where((t % 400 >= 200) & (t % 400 < 230), 90, 96) - np.where((t >= 1000) & (t < 1030), 30, 0)
    exam = analysed(daemon, table_of({"time_s": t, "spo2_pct": spo2}), "overnight_oximetry")
    assert (values(exam)["falls3"], values(exam)["min_pct"]) == (11, 60)

    found = values(recomputed(daemon, exam, START + 950, START + 1050))
    assert (found["falls3"], found["min_pct"], found["valid_s"]) == (10, 90, 4300)
    assert values(recomputed(daemon, exam, START, START + 100))["valid_s"] == 4300


def test_an_artefact_spoils_only_the_task_that_it_lies_in(daemon):
    t = np.arange(1200) / 10
    content = table_of({"time_s": t, "o2hb_um": t / 10, "hhb_um": -t / 20})
    parts = [{"name": name, "from": START + at, "to": START + at + 30} for name, at in (("a", 20), ("b", 80))]
    exam = analysed(daemon, content, "tissue_oxygenation", parts=parts)
    of_a = {name for name in values(exam) if name.startswith("a_")}
    for start, end in ((14, 19), (30, 40), (46, 52)):
        assert withdrawn(recomputed(daemon, exam, START + start, START + end)) == of_a
    assert values(recomputed(daemon, exam, START + 55, START + 70)) == values(exam)


def test_a_systolic_pressure_needs_only_the_pulse_s_return(bench):
    daemon, simulator = bench("plethysmograph")
    exam = examiner.systolic_trial(daemon, simulator, 0)[0]
    inflated, returned = exam["phases"][0]["from"], exam["points"][0]["t"]
    for start, end in ((inflated - 6, inflated - 2), (inflated - 1, inflated + 3)):
        found = values(recomputed(daemon, exam, start, end))["systolic_mmhg"]
        assert found == pytest.approx(values(exam)["systolic_mmhg"], abs=0.2)
    assert_invalid(recomputed(daemon, exam, returned - 1, returned + 1), "artefact")


def test_an_inflow_needs_the_inflation_and_not_the_release(daemon):
    t = np.arange(1750) / 25
    cuff = np.interp(t, [20, 20.5, 50, 50.5], [0, 60, 60, 0])
    elongation = np.interp(t, [20, 35, 50, 55], [0, 0.75, 1, 0])
    content = table_of({"time_s": t, "ch1_elongation_pct": elongation, "cuff_mmhg": cuff})
    exam = analysed(daemon, content, "venous_occlusion")
    assert values(exam)["inflow_ml_min_100ml"] == pytest.approx(6, rel=0.01)
    assert_invalid(recomputed(daemon, exam, START + 19, START + 34), "artefact")

    late = recomputed(daemon, exam, START + 44, START + 52)
    assert withdrawn(late) == {"volume_gained_ml_100ml"}
    assert values(late)["inflow_ml_min_100ml"] == pytest.approx(6, rel=0.01)


def test_a_valsalva_needs_the_end_of_its_strain(bench):
    daemon, simulator = bench("valsalva")
    exam = examiner.valsalva_trial(daemon, simulator, 0)[0]
    start, end = (point["t"] for point in exam["points"])
    at_rest = values(recomputed(daemon, exam, start - 9, start - 7))
    assert at_rest["ratio_silber"] == pytest.approx(values(exam)["ratio_silber"], rel=0.05)
    assert "ratio_mcintyre" in withdrawn(recomputed(daemon, exam, start - 1, start + 4))
    amid = recomputed(daemon, exam, start + 5, start + 7)
    assert amid["valid"] and "on_target_s" in withdrawn(amid)
    assert_invalid(recomputed(daemon, exam, end - 2, end + 1), "artefact")
