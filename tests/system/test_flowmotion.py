"""Flowmotion from a file, over a stored session, and on the laser Doppler board."""

import json

import numpy as np
import pytest

from examiner import bench, examine, values, warnings_of
from harness import recording
from offline import applied, imported, summary
from reports import fetch

BANDS = "endothelial", "neurogenic", "myogenic", "respiratory", "cardiac"
EDGES_HZ = 0.0095, 0.02, 0.06, 0.15, 0.4, 1.6


def test_real_resting_skin_agrees_with_its_authors_figure(daemon):
    path = recording("laser-doppler/rest.csv")
    found = summary(path, "--kind", "flowmotion")
    print([found[band] for band in BANDS])
    assert [found[band] for band in BANDS] == pytest.approx([0.0123, 0.0123, 0.0045, 0.0010, 0.0082], rel=0.1)

    exam = applied(daemon, "flowmotion", imported(daemon, path))
    assert values(exam) == {name: found[name] for name in values(exam)}
    assert exam["spectrum"] == found["spectrum"] and warnings_of(exam) == []


def made_flow(rate_hz):
    t = np.arange(700 * rate_hz) / rate_hz
    rhythms = (9, 0.013), (6, 0.04), (4, 0.11), (2, 0.3), (10 + t / 70, 1.1)
    return t, 80 + sum(size * np.sin(2 * np.pi * hz * t) for size, hz in rhythms)


def by_fourier_transform(rate_hz=5):
    t, flow = made_flow(rate_hz)
    transform = np.fft.fft(flow / flow.mean() - 1, 8192)
    bins_hz = np.fft.fftfreq(len(transform), 1 / rate_hz)
    frequencies = 5.6 * 2 ** (-np.arange(19, 93) / 10)

    def power(hz):
        wavelet = np.fft.ifft(transform * 2 * np.exp(-((6 * bins_hz / hz - 6) ** 2) / 2))[: len(flow)]
        margin_s = 2**0.5 * 6 / (2 * np.pi * hz)
        return np.mean(abs(wavelet[(t >= margin_s) & (t <= t[-1] - margin_s)]) ** 2)

    powers = np.array([power(hz) for hz in frequencies])
    return [
        powers[(frequencies >= low) & (frequencies < high)].mean()
        for low, high in zip(EDGES_HZ, EDGES_HZ[1:])
    ]


@pytest.mark.parametrize("rate_hz, decimals", [(5, 1), (32, 2), (100, 2)])
def test_made_rhythms_agree_with_a_fourier_transform_at_any_rate(tmp_path, rate_hz, decimals):
    t, flow = made_flow(rate_hz)
    path = tmp_path / "rest.csv"
    np.savetxt(path, np.c_[t, flow], [f"%.{decimals}f", "%.3f"], ",", header="time_s,flux", comments="")
    found = summary(path, "--kind", "flowmotion")
    assert [found[band] for band in BANDS] == pytest.approx(by_fourier_transform(), rel=0.03)
    assert (found["left_out_s"], found["spikes_pct"], found["warnings"]) == (0, 0, [])


def test_an_artefact_is_left_out_and_said(daemon, tmp_path):
    t, flow = made_flow(5)
    path = tmp_path / "rest.csv"
    np.savetxt(path, np.c_[t, flow + 200 * (t < 40)], "%.2f", ",", header="time_s,flux", comments="")
    exam = applied(daemon, "flowmotion", imported(daemon, path))
    daemon.call("artefact.add", id=exam["session"], **{"from": exam["start"], "to": exam["start"] + 41})
    exam = daemon.call("exam.recompute", id=exam["id"])
    assert [values(exam)[band] for band in BANDS] == pytest.approx(by_fourier_transform(), rel=0.1)
    assert values(exam)["left_out_s"] == pytest.approx(41, abs=0.5) and "artefacts_left_out" in warnings_of(
        exam
    )


def test_the_board_shows_the_body_s_rhythms_and_the_laser_goes_off(start_simulator, start_daemon):
    daemon, simulator = bench(start_simulator, start_daemon, "ldf", "--warm", "--flowmotion=1")
    exam = examine(daemon, simulator, "flowmotion", {}, params={"duration_s": 100})
    assert exam["valid"] and not simulator.state()["laser_a"]["lit"]
    assert [result["reason"] for result in exam["results"][:5]] == [
        "too_short",
        "too_short",
        None,
        None,
        None,
    ]

    spectrum = exam["spectrum"]
    myogenic = [
        (power, hz) for power, hz in zip(spectrum["power"], spectrum["frequency_hz"]) if 0.06 < hz < 0.15
    ]
    assert max(myogenic) == pytest.approx(((0.85 * 0.12) ** 2, 0.1), rel=0.15)
    assert len(json.dumps(spectrum)) < 11000 and "spectrum" not in exam["versions"][0]

    page = fetch(daemon, f"exams/{exam['id']}")
    assert f"Myogenic power {values(exam)['myogenic']:.5f}" in page.text and page.drawn("cells")

    start = exam["points"][0]["t"]
    shorter = daemon.call("exam.adjust", id=exam["id"], points={"end": start + 40})
    assert values(shorter)["myogenic"] is None and values(shorter)["respiratory"] > 0
    assert shorter["spectrum"]["to_s"] == pytest.approx(start + 40 - exam["start"], abs=0.01)
