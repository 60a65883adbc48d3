"""What a table's values, header and times mean, in other shapes than those of the instruments' own files."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from files import exported, pulse_wave, table_of
from imports import INSTRUMENTS, MORNING, Imported, at, lines, refusal
from pytest import approx

T = np.arange(1000) / 50
WAVE = np.round(pulse_wave(T, 72), 4)
NOISE = np.random.default_rng(2).normal(size=len(T))


# A channel is what its values say


@pytest.mark.parametrize(
    "name, values, channel",
    [
        ("Pulse", 60 + 120 * WAVE, "pleth"),
        ("Pulse", 100 + 4 * WAVE, "pleth"),
        ("HR (mV)", WAVE, "pleth"),
        ("SpO2", 2000 + 900 * WAVE, "pleth"),
        ("SpO2", 20 + 60 * WAVE, "pleth"),
        ("Pulse", 70 + T // 1 % 3, "pulse_bpm"),
        ("Pulse", 70 + 4 * np.sin(T * 1.5), "pulse_bpm"),
        ("Pulse", 70 + 0.3 * NOISE, "pulse_bpm"),
        ("HR", np.where(T < 12, -999, 72), "pulse_bpm"),
        ("SpO2", 97 + 0.1 * NOISE, "spo2_pct"),
        ("Oxygen (mmHg)", T * 0 + 60, "oxygen_mmhg"),
        ("Flow", np.sin(T * 1.5), "flow_2"),
        ("Flow", 40 + 20 * WAVE, "flow"),
        ("Blood flux (mL/min)", 40 + 20 * WAVE, "blood_flux_ml_min"),
        ("IR", 9e4 - 900 * WAVE, "ir"),
    ],
)
def test_the_values_overrule_the_name(berlin, name, values, channel):
    session = Imported(berlin, table_of({"time_s": T, name: values}))
    assert list(session.units) == [channel]
    if channel in ("pleth", "flow", "ir"):
        assert session.derived_bpm() == approx(72, abs=0.5)


def test_what_no_oximeter_can_read_is_no_value(berlin):
    spo2 = [0, 97, 127, 127, 97, 101, 1, 100.01, 90]
    pulse = [0, 60, 255, 127, 255, 511, -1, 230, 255]
    session = Imported(berlin, table_of({"time_s": range(9), "SpO2": spo2, "PR": pulse}))
    assert session["spo2_pct"] == [None, 97, None, None, 97, None, None, 100, 90]
    assert session["pulse_bpm"] == [None, 60, None, None, None, None, None, 230, 255]


def test_a_fraction_is_found_also_after_a_long_wait_for_the_finger(berlin):
    session = Imported(berlin, table_of({"time_s": range(503), "SpO2": [0] * 500 + [0.955, 1, 127]}))
    assert session["spo2_pct"][500:] == [95.5, 100, None] and "fraction" in session.notes


def test_any_column_can_be_given_its_meaning_and_unit(berlin):
    what = ["a"] * 500 + ["b"] * 500
    table = table_of({"n": T * 1000, "HR": 60 + 120 * WAVE, "x": WAVE, "y": T * 0 + 97, "z": T, "what": what})
    session = Imported(berlin, table, meaning="n=time:ms,HR=number:Hz,3=pleth:mV,y=SpO2,z=ignore,what=marker")
    assert session.units == {"hr_hz": "Hz", "pleth": "mV", "spo2_pct": "%"}
    assert (session.rate_hz, session.markers) == (50, [(0, "a"), (10, "b")])
    assert "perfusion-index" in refusal(berlin, table, meaning="x=colour")
    assert "the columns are" in refusal(berlin, table, meaning="q=pleth")


@pytest.mark.parametrize(
    "table",
    [
        "time_s,p\n0,1 V\n1,2000 mV\n2,3 V\n",
        "time_s,p (V)\n0,1\ntime_s,p (mV)\n1,2000\ntime_s,p (V)\n2,3\n",
        "time,p\ns,V\n0,1\ntime,p\ns,mV\n1,2000\n2,3000\n",
        "time_s,p,unit\n0,1,V\n1,2000,mV\n2,3,V\n",
    ],
)
def test_two_units_never_share_a_channel(berlin, table):
    session = Imported(berlin, table)
    ((channel, unit),) = session.units.items()
    assert (session[channel], unit) == ([1, 2, 3], "V") and "converted" in session.notes
    assert "unit" in refusal(berlin, table.replace("mV", "mmHg"))


def test_names_that_come_again_in_another_order_are_refused(berlin):
    assert "line 4" in refusal(berlin, "time_s,a,b\n0,1,2\n1,1,2\ntime_s,b,a\n2,2,1\n")


# The header


@pytest.mark.parametrize(
    "header",
    [
        "Sampling rate: 50 Hz\nStart time: 2025-03-14 10:15:30\nPPG\n",
        "# fs=50, start=2025-03-14T09:15:30Z\n",
        "Export date,2025-04-01 08:00\nPulse rate,72\n"
        "Date,14.03.2025\nTime,10:15:30\nSample Rate (Hz),50\n\n",
        "Abtastrate;0,05;kHz\nStartzeit;14.03.2025;10:15:30\nPPG\n",
        "Recorded on: March 14, 2025 10:15:30 AM\nInterval [ms]\t20\nPPG\n",
        "Start,1741943730\n50 Hz\n",
        "Start Time,Sample Rate\n2025-03-14 10:15:30,50\n\nPPG\n",
        "PPG\nStart: 2025-03-14 10:15:30\nSample interval: 0.02 s\n",
    ],
)
def test_rate_and_start_above_a_table_belong_to_it(berlin, header):
    session = Imported(berlin, header + lines(WAVE), kind="ppg")
    assert (session.start, session.rate_hz) == (MORNING, 50)
    assert bool(session.notes) == ("\n50 Hz" in header)
    assert session["pleth"] == approx(WAVE)


@pytest.mark.parametrize(
    "table, start, step",
    [
        ("Date: 2025-03-14\ntime,x\n10:15:30,1\n10:15:31,2\n", MORNING, 1),
        ("Start: 2025-03-13 23:59:00\ntime,x\n00:00:30,1\n00:00:31,2\n", at("2025-03-14T00:00:30+01:00"), 1),
        ("Start: 2025-03-14 10:15:30\ntime,x\n00:00:00,1\n00:00:01,2\n", MORNING, 1),
        ("Start: 2025-03-14 10:15:29\ntime,x\n00:00:01,1\n00:00:02,2\n", MORNING, 1),
        ("moorVMS\nStart: 2025-03-14 00:20:00\ntime,x\n00:05:00,1\n00:05:01,2\n", MORNING - 35430, 1),
        ("Start: 2025-03-14 10:15:00\nElapsed,x\n00:00:30,1\n00:00:31,2\n", MORNING, 1),
        ("Start: 2025-03-14 10:15:30\nRate: 125\ntime,x\n0,1\n8,2\n", MORNING, 0.008),
        ("Date: 2025-03-04\ntime,x\n3/4/25 10:15:30,1\n3/4/25 10:15:31,2\n", MORNING - 10 * 86400, 1),
    ],
)
def test_the_header_completes_the_time_column(berlin, table, start, step):
    session = Imported(berlin, table)
    assert (session.start, list(session.t)) == (start, [0, step])


def test_a_table_of_settings_above_the_samples_is_not_read_as_samples(berlin):
    header = "Sources\nindex,wavelength,unit\n1,760,nm\n2,850,nm\n\nGains\n1,4,8\n\nData\nred,ir\n"
    session = Imported(berlin, header + lines(f"{i},{2 * i}" for i in range(50)), rate=10)
    assert session["ir"] == list(range(0, 100, 2)) and "line 3" in session.notes


@pytest.mark.parametrize("params", [{}, {"rate": 50}])
def test_a_bare_unix_time_above_the_samples_is_none_of_them(berlin, params):
    message = refusal(berlin, "1741943730\n50\n" + lines(WAVE), **params)
    assert "line 1" in message and "--rate" not in message
    session = Imported(berlin, "Start: 1741943730\nRate: 50\n" + lines(WAVE), **params)
    assert (session.start, session.rate_hz, len(session.t)) == (MORNING, 50, 1000)


def test_a_headers_open_date_is_a_guess_until_its_order_is_given(berlin):
    table = "Start: 03/04/2025 10:00:00\ntime_s,x\n0,1\n1,2\n"
    guessed = Imported(berlin, table, modified=at("2025-03-05T00:00:00+01:00"))
    assert guessed.start == at("2025-03-04T10:00:00+01:00") and "--date-order" in guessed.notes
    settled = Imported(berlin, table, date_order="dmy")
    assert settled.start == at("2025-04-03T10:00:00+02:00") and "--date-order" not in settled.notes


@pytest.mark.parametrize(
    "labels, row",
    [
        ("", "{wave}\t7\t"),
        ("CH1\tCH40\t\n1000\t1000\t\n", "{wave}\t7\t"),
        ("milliSec,CH1,CH40,\n,1000 samples,1000 samples,\n", "{ms:g},{wave},7,"),
        ("sec\tCH1\tCH40\t\n", "{s:g}\t{wave}\t7\t"),
    ],
)
def test_biopac_with_and_without_times_labels_and_counts(berlin, labels, row):
    header = "C:\\a.acq\n20 msec/sample\n2 channels\nPulse - PPG100C\nmV\nDigital input\n\n"
    rows = [row.format(wave=wave, s=t, ms=1000 * t) for t, wave in zip(T, WAVE)]
    session = Imported(berlin, header + labels + lines(rows))
    assert session.units == {"pleth": "mV", "digital_input": ""}
    assert session.t == approx(T) and session["pleth"] == approx(WAVE)
    if labels:
        assert list(Imported(berlin, header + labels + lines(rows), only="CH40").units) == ["digital_input"]


def test_a_part_of_an_oxysoft_measurement_starts_later(berlin):
    header = (
        "OxySoft export of\nStart of measurement\t45730,427430555559\nData file sample rate\t50\tHz\n"
        "Export sample rate\t10,00\tHz\nExport time span\t60\t61\n\nLegend\nColumn\tTrace (Measurement)\n"
        "1\t(Sample number)\n2\tVL O2Hb (arm 2)\n3\tRx1 - Tx1 TSI% (arm 2)\n4\tRx1 - Tx1 760nm\n5\t(Event)\n"
        "1\t2\t3\t4\t5\n"
    )
    rows = ["600\t1,5\t70\t2,5", "601\t1,6\t70\t2,5\tA1\tcuff on", "602\t1,7\t70\t2,5\t0"]
    session = Imported(berlin, header + lines(rows))
    assert (session.start, session.rate_hz, session.markers) == (MORNING + 60, 10, [(0.1, "A1 cuff on")])
    assert session.units == {"o2hb_um": "uM", "rx1_tx1_tsi_pct": "%", "rx1_tx1_760nm": ""}


def test_samples_that_opensignals_lost_are_a_gap(berlin):
    rows = (INSTRUMENTS / "opensignals.txt").read_text().splitlines()
    session = Imported(berlin, lines(rows[:1005] + rows[1015:]))
    assert (len(session.t), session.t[-1], len(session.gaps)) == (1990, 19.99, 1)


@pytest.mark.parametrize(
    "table, channels, t",
    [
        ("1741943730.000000\n1.000000\n61.00\n62.50\n", {"pulse_bpm": [61, 62.5]}, [0, 1]),
        ("2025-03-14 09:15:30\n4.0\n0.5\n0.75\n", {"column_1": [0.5, 0.75]}, [0, 0.25]),
        ("1741943730, 1741943730, 1741943730\n32, 32, 32\n1,2,3\n", {"acc_z_g_64": [3]}, [0]),
        ("1741943720.000000, IBI\n10.0,0.75\n10.875,0.875\n", {"interval_s": [0.75, 0.875]}, [0, 0.875]),
    ],
)
def test_empaticas_other_sensors(berlin, table, channels, t):
    session = Imported(berlin, table)
    assert (session.start, list(session.t)) == (MORNING, t)
    assert {name: session[name] for name in channels} == channels


@pytest.mark.parametrize(
    "banner, row",
    [
        ("", " R[{red}] IR[{ir}] G[0]"),
        ("93, ir=5\nMAX30102 found at 0x57\nMode: 2\n", "red={red}, ir={ir}, HR=-999, HRvalid=0"),
        ("Ready\n", ">red:{red}\n>ir:{ir}"),
        ("", '{{"red": {red}, "ir": {ir}}}'),
        ("red, ir\n", "({red}, {ir})"),
        ("10:15:29.000 -> Starting...\n10:15:29.500 -> red,ir\n", "{stamp} -> {red},{ir}"),
        ("", "[2025-03-14 {stamp}] Red: {red}\tIR: {ir}"),
    ],
)
def test_a_serial_monitors_log(berlin, banner, row):
    red, ir = np.round(9e4 - 450 * WAVE), np.round(1e5 - 1000 * WAVE)
    stamps = [f"10:15:{30 + t // 0.047 * 0.047:06.3f}" for t in T]
    log = banner + lines(row.format(red=int(a), ir=int(b), stamp=t) for a, b, t in zip(red, ir, stamps))
    session = Imported(berlin, log, **({} if "stamp" in row else {"rate": 50}))
    assert (session.stream, session.gaps, session["ir"]) == ("light", [], list(ir))
    assert session.columns.get("red", session.columns.get("r")) == list(red)
    assert session.t == approx(T, abs=0.06) and session.derived_bpm() == approx(72, abs=0.5)


def test_banners_between_all_readings_and_a_cell_like_a_label(berlin):
    log = lines(f"10:15:{i:02}.010 -> HR:7{i}bpm / SpO2:97%\n10:15:{i:02}.500 -> Beat!" for i in range(9))
    session = Imported(berlin, log)
    assert (session["pulse_bpm"], session.rate_hz) == (list(range(70, 79)), 1)
    assert Imported(berlin, "id,time,SpO2\n" + lines(f"P:1,{i},96" for i in range(9)))["spo2_pct"] == [96] * 9


def test_a_damaged_line_keeps_its_place_in_time(berlin):
    log = [f"IR={i} RED=7" for i in range(20)]
    log[5], log[9] = "IR=5 RED=IR=6", "IR=9 RED=7\nNo finger?"
    session = Imported(berlin, lines(log) + "IR=2", rate=1)
    assert session["ir"] == [*range(5), None, *range(6, 20)] and "line 6" in session.notes
    assert "cut short" in session.notes


# Time


def night(first, count, change_at, change_h, layout="%d.%m.%Y %H:%M:%S"):
    """Rows 4 s apart, on a clock that is put forward by `change_h` before the row `change_at`."""
    begin = datetime.fromisoformat(first)
    times = [begin + timedelta(seconds=4 * i, hours=change_h * (i >= change_at)) for i in range(count)]
    if layout == "days":
        return "time,SpO2\n" + lines(f"{(t - datetime(1899, 12, 30)) / timedelta(1):.8f},96" for t in times)
    return "time,SpO2\n" + lines(f"{t:{layout}},96" for t in times)


@pytest.mark.parametrize("layout", ["%d.%m.%Y %H:%M:%S", "%H:%M:%S", "%I:%M:%S%p %b %d %Y", "days"])
@pytest.mark.parametrize(
    "first, offset, change_at, change_h",
    [
        ("2025-03-30T01:58:00", "+01:00", 30, 1),
        ("2025-03-30T01:58:00", "+01:00", 30, 0),
        ("2025-10-26T01:58:00", "+02:00", 930, -1),
        ("2025-10-26T02:58:00", "+02:00", 30, -1),
    ],
)
def test_a_change_of_summer_time_is_no_gap(berlin, layout, first, offset, change_at, change_h):
    session = Imported(berlin, night(first, 1000, change_at, change_h, layout))
    assert session.t == approx(4 * np.arange(1000), abs=0.002) and session.gaps == []
    assert layout == "%H:%M:%S" or session.start == approx(at(first + offset), abs=0.002)


@pytest.mark.parametrize(
    "first, change_h, gap_s",
    [("2025-03-23T01:58:00", 1, 3600), ("2025-03-30T01:58:00", 1.5, 1800), ("2025-10-26T01:58:00", 2, 10800)],
)
def test_a_real_pause_keeps_its_true_length(berlin, first, change_h, gap_s):
    assert Imported(berlin, night(first, 60, 30, change_h)).t[30] == 120 + gap_s


def test_a_clock_that_was_never_changed_keeps_its_later_pauses(berlin):
    assert Imported(berlin, night("2025-10-26T01:58:00", 1100, 1000, 0.75)).t[1000] == 4000 + 2700


@pytest.mark.parametrize("at_row", [20, 700])
@pytest.mark.parametrize("packet", [1, 5])
def test_a_burst_among_even_rows_goes_back_on_their_grid(berlin, at_row, packet):
    stamps = (np.arange(1000) // packet * packet + packet - 1) / 50
    stamps[np.arange(40) + at_row] = stamps[at_row + 39]
    stamps[900:] += 5
    session = Imported(berlin, "time_s,x\n" + lines(f"{t:.3f},{i}" for i, t in enumerate(stamps)))
    assert session.t[:900] == approx(T[:900], abs=0.001)
    assert session.t[900:] == approx(T[900:] + 5, abs=0.1) and len(session.gaps) == 1


@pytest.mark.parametrize(
    "name, first, step",
    [("timestamp", 86e12, 2e7), ("time", 2e9, 20), ("micros", 2**32 - 1e7, 2e4), ("ms", 6e4, 20)],
)
def test_a_boards_own_clock(berlin, name, first, step):
    modulus = {"micros": 2**32, "ms": 2**16}.get(name, 2**63)
    times = [int(first + step * i) % modulus for i in range(len(T))]
    session = Imported(berlin, table_of({name: times, "ppg": WAVE}))
    assert session.t == approx(T) and "tells no date" in session.notes


def test_a_rate_that_contradicts_the_times_gets_a_note(berlin):
    times = [*range(100), *range(500, 600)]
    assert "own time" in Imported(berlin, table_of({"time_s": times, "x": times}), rate=1).notes


def test_the_wrong_order_of_a_date_is_refused_at_midnight(berlin):
    table = (INSTRUMENTS / "emay_midnight.csv").read_bytes()
    assert "--date-order mdy" in refusal(berlin, table, date_order="dmy")


# Our own exports


@pytest.mark.parametrize("decimal_comma", ["false", "true"])
def test_our_own_csv_comes_back_unchanged(berlin, decimal_comma):
    names = ["Flow (L/s)", "Finger (cmH2O)", "PPG (mV)", "Count", "Seconds", "Event"]
    table = table_of({"time_s": T + 0.001 * NOISE, **dict.fromkeys(names, WAVE)})
    first = Imported(berlin, table, start=MORNING, meaning="Seconds=number,Event=number:%")
    texts = ["0", "0", "=1+1;-2", "a", 'b "c", d', "n/a", "李" * 400]
    for t, text in zip([1, 1.02, 2, 3, 3, 4, 5], texts):
        berlin.call("marker.add", id=first.id, t=first["t"][round(t * 50)], text=text)

    body = exported(berlin, first.id, stream="pleth", decimal_comma=decimal_comma)
    again = Imported(berlin, body)
    assert (again.units, again.columns) == (first.units, first.columns)
    assert again.notes == "each marker has the time of its row; an exact export keeps their own times"
    assert len(again.markers) == 7
    assert exported(berlin, again.id, stream="pleth", decimal_comma=decimal_comma) == body


def test_a_wave_named_pulse_is_found_after_a_flat_start(daemon):
    t = np.arange(40 * 50) / 50
    wave = np.where(t < 14, 512, 400 + 300 * pulse_wave(t, 66))
    session = Imported(daemon, table_of({"time_s": t, "Pulse": wave}))
    assert session.nulls("pleth") == [] and session.derived_bpm() == approx(66, abs=1)


def test_an_oximeters_pulse_comes_before_a_monitors_heart_rate(daemon):
    columns = {"time_s": range(20), "Solar8000/HR": [70] * 20, "Solar8000/PLETH_HR": [66] * 20}
    assert set(Imported(daemon, table_of(columns))["pulse_bpm"]) == {66}


def test_a_wave_does_not_keep_the_unit_of_a_pulse_rate(daemon):
    assert Imported(daemon, table_of({"time_s": T, "PR (bpm)": 20 + 70 * WAVE})).units == {"pleth": ""}


def test_a_second_sensors_number_is_no_unit(daemon):
    session = Imported(daemon, table_of({"time_s": T, "Load": WAVE, "Load(2)": 2 * WAVE}))
    assert session.units == {"load": "", "load_2": ""}


def test_the_readings_of_biopacs_oximeter_are_known(daemon):
    header = "a.acq\n500 msec/sample\n2 channels\nSpO2, OXY100E\n%\nRate, OXY100E\nBPM\nsec\tCH1\tCH2\t\n"
    rows = "".join(f"{n / 2}\t94\t58\t\n" for n in range(40))
    assert Imported(daemon, header + "\t40\t40\t\n" + rows).units == {"spo2_pct": "%", "pulse_bpm": "bpm"}
