#!/usr/bin/python3
"""Scores pulse and beats on the intensive-care recordings: as recorded, resampled, sped up and disturbed."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import pulse_scoring as scoring  # noqa: E402

# In these, the delay from the detected R peak to the pulse varies by more than the tolerance.
WITHOUT_BEAT_REFERENCE = 3, 33


def breathing(wave):
    breath = 2 * np.pi * 0.3 * np.arange(len(wave)) / scoring.RATE_HZ
    low, high = np.percentile(wave, [5, 95])
    return (wave - low) * (1 + 0.4 * np.sin(breath)) + 0.6 * (high - low) * np.sin(breath + 1)


def noise(wave):
    return wave + 0.5 * wave.std() * np.random.default_rng(1).normal(size=len(wave))


# Name, what is done to the wave, the rate it is sampled at, and how much faster it is played.
VARIANTS = [
    ("as recorded", np.asarray, 125, 1),
    ("at 15 Hz", np.asarray, 15, 1),
    ("at 1 kHz, in other units", lambda wave: 3e4 * wave - 1e6, 1000, 1),
    ("0.6 times as fast", np.asarray, 125, 0.6),
    ("1.7 times as fast, at 300 Hz", np.asarray, 300, 1.7),
    ("deep breathing added", breathing, 125, 1),
    ("noise added, 6 dB down", noise, 125, 1),
]


def print_row(name, seconds, beats=None):
    shares = "".join(f"{share:9.2f}" for share in 100 * seconds / sum(seconds))
    scores = [scoring.f1_pct(*matches) for matches in beats or []]
    f1 = f"{scoring.f1_pct(*sum(beats)):9.2f}{np.median(scores):11.2f}" if beats else ""
    print(f"{name:30}{shares}{f1}", flush=True)


def score(records, change, rate_hz, speed):
    seconds, beats = 0, []
    for record, (wave, ecg, ecg_bpm, _) in records.items():
        result = scoring.analyze_wave(scoring.resample(change(wave), rate_hz / speed), rate_hz)
        pulse_bpm = scoring.series(result, "pulse_bpm") / speed
        seconds += scoring.verdicts(ecg_bpm, pulse_bpm[(scoring.SCORED_SECONDS / speed).astype(int)])
        if record not in WITHOUT_BEAT_REFERENCE:
            beats.append(scoring.beat_matches(np.array(result["beats"]) * speed, scoring.r_peaks(ecg)))
    return seconds, beats


def main():
    records = {n: (*scoring.read_signals(n), *scoring.read_monitor(n)) for n in scoring.RECORDS}
    print(f"{'%':30}{'right':>9}{'wrong':>9}{'blank':>9}{'F1':>9}{'median F1':>11}")
    print_row("bedside monitor", sum(scoring.verdicts(*record[2:]) for record in records.values()))
    for name, *variant in VARIANTS:
        print_row(name, *score(records, *variant))


if __name__ == "__main__":
    main()
