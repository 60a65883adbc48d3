"""Logs that are cut, rows in reverse, dates in other languages, and tables whose header tells the meaning."""

import io

import h5py
import numpy as np
import pytest
from files import imported, previewed, pulse_wave, try_import
from imports import BOOT, INSTRUMENTS, MORNING, Imported, at, lines
from pytest import approx


def first_channel(session):
    return session[next(iter(session.units))]


LIGHT = [(110000 + row % 7 * 9, 130000 - row % 5 * 11) for row in range(60)]
LOGS = {
    "bare": ("{0},{1}", {"rate": 25}),
    "one number": ("{0}", {"rate": 25}),
    "decimals": ("{0}.25 {1}.50", {"rate": 25}),
    "stamped": ("10:15:{2:06.3f} -> {0},{1}", {}),
    "labelled": ("red={0} ir={1}", {"rate": 25}),
    "on two lines": ("red={0}\nir={1}", {"rate": 25}),
}


@pytest.mark.parametrize("layout, params", LOGS.values(), ids=LOGS)
def test_no_part_of_a_number_is_a_sample_wherever_a_log_is_cut(berlin, layout, params):
    rows = [layout.format(red, infrared, 30 + row / 25) for row, (red, infrared) in enumerate(LIGHT)]
    rows[0] = rows[0].replace("110000", "110013")
    stamp, arrow, first = rows[0].rpartition(" -> ")
    for cut in range(1, min(len(first), 12)):
        text = lines([stamp + arrow + first[cut:], *rows[1:]])[: -1 - cut]
        (stream,) = previewed(berlin, text, **params)["streams"]
        assert 58 <= stream["samples"] <= 60, cut
        for channel in stream["channels"]:
            lowest = min(value for value in channel["plot"]["min"] if value is not None)
            assert lowest >= 110000, (cut, channel["name"])


@pytest.mark.parametrize(
    "values", [[0, *[512, 515] * 9], [*range(5, 30)], [*[97, 96] * 9, 88], [*[50, 51] * 9, 0]]
)
def test_a_whole_first_or_last_line_stays(berlin, values):
    assert first_channel(Imported(berlin, lines(values).strip(), rate=1)) == values


@pytest.mark.parametrize(
    "date",
    [
        "14. März 2025",
        "Freitag, 14. Mrz. 2025 um",
        "ven. 14 mars 2025 à",
        "14 de marzo de 2025",
        "14-mrt-2025",
        "14 março 2025",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_month_in_another_language(berlin, date, encoding):
    table = lines(["Zeit;SpO2", *(f"{date} 10:15:{30 + row};97" for row in range(20))])
    session = Imported(berlin, table.encode(encoding))
    assert (session.start, list(session.t)) == (MORNING, list(range(20)))


@pytest.mark.parametrize(
    "names",
    [
        "Jän. Feb. Mär. Apr. Mai Juni Juli Aug. Sept. Okt. Nov. Dez.",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "ene feb mar abr may jun jul ago sep oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "januari februari maart april mei juni juli augustus september oktober november december",
    ],
)
def test_every_month_has_its_own_number(berlin, names):
    rows = [f"14 {name} 2025 10:15:3{row} UTC;97" for name in names.split() for row in range(10)]
    session = Imported(berlin, lines(["Time;SpO2", *rows]))
    firsts = [at(f"2025-{month:02}-14T10:15:30+00:00") for month in range(1, 13)]
    assert list(session.start + session.t[::10]) == firsts


@pytest.mark.parametrize(
    "time_of",
    [
        lambda row: f"2025-03-14 10:{15 + (30 + row) // 60}:{(30 + row) % 60:02}",
        lambda row: int(MORNING) + row,
        lambda row: int(MORNING + row) * 1000,
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_rows_with_the_latest_first(berlin, time_of, encoding):
    rows = [f'{time_of(row)},{90 + row % 10},{"cough" * (row == 7)}' for row in reversed(range(100))]
    session = Imported(berlin, lines(["Night", "Time,SpO2,Note", *rows, "Mean,94.5,"]).encode(encoding))
    assert (session.start, list(session.t), session.markers) == (MORNING, list(range(100)), [(7, "cough")])
    assert (
        session["spo2_pct"] == [90 + row % 10 for row in range(100)] and "latest row first" in session.notes
    )


def test_a_long_table_in_reverse_is_previewed_whole_and_a_fault_has_its_own_line(berlin):
    rows = [f"{row / 100:.2f},{row},{'padding' * 9}" for row in reversed(range(30000))]
    table = lines(["time_s,count,text", *rows])
    assert Imported(berlin, table)["count"] == list(range(30000))
    assert previewed(berlin, table[:50000], size=len(table))["needs_whole"]
    rows[10] = rows[10].replace(",29989,", ",oops,")
    assert try_import(berlin, lines(["time_s,count,text", *rows]))[1]["error"]["message"].startswith(
        "line 12:"
    )


@pytest.mark.parametrize("size", [512, 8192])
def test_snirf_behind_a_user_block(berlin, size):
    with h5py.File(INSTRUMENTS / "light.snirf") as plain:
        with h5py.File(buffer := io.BytesIO(), "w", userblock_size=size) as file:
            for name in plain:
                plain.copy(name, file)
    assert Imported(berlin, buffer.getvalue())["intensity_760nm"][0] == 1000
    matlab = b"MATLAB 7.3 MAT-file" + buffer.getvalue()[19:]
    assert "a MATLAB file" in try_import(berlin, matlab)[1]["error"]["message"]


def test_the_first_channel_of_a_polar_sensor_is_light(berlin):
    t = np.arange(55 * 30) / 55
    rows = [
        f"2025-03-14T10:15:{30 + at_s:06.3f};{599616050941733632 + round(at_s * 1e9)};{light};7;8;-90"
        for at_s, light in zip(t[:-1], (-250000 - 900 * pulse_wave(t, 66)).astype(int))
    ]
    names = "Phone timestamp;sensor timestamp [ns];channel 0;channel 1;channel 2;ambient"
    session = Imported(berlin, lines([names, *rows]))
    assert (session.start, session.stream, session.derived_bpm()) == (MORNING, "light", approx(66, abs=0.5))
    assert "'channel 0' was taken for raw light" in session.notes


def health_records(kind, unit, values, first_minute=15):
    stamps = [f"2025-03-14 10:{first_minute + row}:30 +0100" for row in range(len(values))]
    return [
        f"HKQuantityTypeIdentifier{kind},Watch,10.{row},{stamp},{stamp},{unit},{value}"
        for row, (stamp, value) in enumerate(zip(stamps, values))
    ]


HEALTH_HEADER = ["sep=,", "type,sourceName,sourceVersion,startDate,endDate,unit,value"]


@pytest.mark.parametrize(
    "kind, unit, written, units, values",
    [
        ("OxygenSaturation", "%", [0.96, 0.97, 1], {"spo2_pct": "%"}, [96, 97, 100]),
        ("HeartRate", "count/min", [61, 62, 70], {"pulse_bpm": "bpm"}, [61, 62, 70]),
        ("BodyTemperature", "degC", [36.5, 37, 38], {"bodytemperature_degc": "degC"}, [36.5, 37, 38]),
    ],
)
def test_a_record_of_apple_health_is_what_its_type_says(berlin, kind, unit, written, units, values):
    session = Imported(berlin, lines(HEALTH_HEADER + health_records(kind, unit, written)))
    assert (session.start, session.units, first_channel(session)) == (MORNING, units, approx(values))


def test_two_types_of_apple_health_never_share_a_channel(berlin):
    records = health_records("HeartRate", "count/min", [61] * 5) + health_records(
        "StepCount", "count", [80], 30
    )
    assert "line 8: this record is of another type" in str(try_import(berlin, lines(HEALTH_HEADER + records)))


@pytest.mark.parametrize("names", ["Time SpO2 BPM", "Time SpO2 BPM Status", "Date Time SpO2 BPM"])
def test_one_name_over_a_date_and_its_time_shifts_no_other_name(berlin, names):
    session = Imported(berlin, lines([names, *(f"14-MAR-25 10:15:{30 + row}  96  61" for row in range(20))]))
    assert (session.start, session["spo2_pct"], session["pulse_bpm"]) == (MORNING, [96] * 20, [61] * 20)


def test_a_nellcor_printout_keeps_its_alarming_readings(berlin):
    title = [
        "N-595 VERSION 3.0.0.0 CRC: 4711 SpO2 Limit: 85-100% PR Limit: 40-170BPM",
        "TIME  %SpO2  BPM  PA  Status",
    ]
    readings = [" 96   61  120"] * 5 + [" 83*  61  120  SL MO", "---  ---  ---  SD"] + [" 96   61  120"] * 5
    rows = [f"14-MAR-25 10:15:{30 + 2 * row}   {text}" for row, text in enumerate(readings)]
    session = Imported(berlin, lines(rows[:8] + title + rows[8:]))
    assert session["spo2_pct"] == [96] * 5 + [83, None] + [96] * 5
    assert (session.start, session.t[-1], list(session.units)) == (
        MORNING,
        22,
        ["spo2_pct", "pulse_bpm", "pa"],
    )


@pytest.mark.parametrize(
    "names, date", [("year,month,day,hour,minute,second", "2025,3,14,"), ("Hour,Min,Sec", "")]
)
def test_a_clock_in_several_columns(berlin, names, date):
    rows = [
        f"{date}10,{15 + (30 + row) // 60},{(30 + row) % 60},96" for row in (*range(100), *range(200, 220))
    ]
    session = Imported(berlin, lines([names + ",spo2", *rows]), modified=MORNING + 3600)
    assert (session.start, list(session.units), session.t[-1]) == (MORNING, ["spo2_pct"], 219)


def test_labview_without_a_column_of_times(berlin):
    header = [
        "LabVIEW Measurement\t",
        "Date\t2025/03/14",
        "Time\t10:15:30",
        "Delta_X\t0.020000\t",
        "X_Value\tPPG",
    ]
    session = Imported(berlin, lines(header + [f"\t{row}.5" for row in range(100)]))
    assert (session.start, session.rate_hz, session["pleth"][:2]) == (MORNING, 50, [0.5, 1.5])


def test_light_named_pi_is_no_perfusion_index(berlin):
    light = [150000 + row % 25 * 30 for row in range(300)]
    assert Imported(berlin, lines(["PI", *light]), rate=25)["pi"] == light


def test_a_column_added_to_an_oxysoft_export_makes_no_sample_of_its_legend(berlin):
    plain = (INSTRUMENTS / "oxysoft_saved.csv").read_text().splitlines()
    session = Imported(berlin, lines(f"{line},checked" for line in plain))
    assert (len(session.t), first_channel(session)[0]) == (300, 1.5)


def test_our_own_csv_with_its_names_in_capitals_keeps_its_markers(berlin):
    rows = [f"2025-03-14T10:15:3{row}+01:00,{row},97,," for row in range(5)]
    rows[2] = rows[2].replace(",,", ",a | b,2.25 | 2.375")
    session = Imported(berlin, lines(["TIME,ELAPSED_S,SPO2_PCT,MARKER,MARKER_ELAPSED_S", *rows]))
    assert (list(session.units), session.markers) == (["spo2_pct"], [(2.25, "a"), (2.375, "b")])


def test_our_own_csv_with_its_columns_moved_keeps_its_markers(berlin):
    rows = [f",,97,{row},2025-03-14T10:15:3{row}+01:00" for row in range(5)]
    rows[2] = rows[2].replace(",,", "2.25 | 2.375,a | b,")
    session = Imported(berlin, lines(["marker_elapsed_s,marker,spo2_pct,elapsed_s,time", *rows]))
    assert (list(session.units), session.markers) == (["spo2_pct"], [(2.25, "a"), (2.375, "b")])


def test_nothing_is_derived_from_our_table_of_several_devices(berlin):
    rows = [f"2025-03-14T10:15:{30 + row / 25:06.3f}+01:00,{row / 25},{row},{-row}," for row in range(300)]
    answer = imported(berlin, lines(["time,elapsed_s,a/raw/red,b/light/ir,marker", *rows]))
    assert [it["channels"] for it in answer["streams"]] == [["a_raw_red", "b_light_ir"]]


LOGGERS = {
    "ESP-IDF": "I ({ms}) max30102: red={0} ir={1}",
    "in colour": "\033[0;32mI ({ms}) max30102: red={0}, ir={1}\033[0m",
    "tags as names": "I ({ms}) red: {0}\nI ({ms}) ir: {1}",
    "a second sensor": "I ({ms}) left: red={0} ir={1}\nI ({ms}) right: red=5 ir=6",
    "stamped twice": "10:15:{s:06.3f} -> I (7) max30102: red={0} ir={1}",
    "Arduino": "[{ms:6}][I][main.cpp:42] loop(): red={0} ir={1}",
    "Zephyr": "[00:00:{s:06.3f},000] <inf> main: red={0} ir={1}",
    "Arduino with a tag": "[{ms:6}][I][main.cpp:42] loop(): [MAX] red={0} ir={1}",
    "Zephyr's shell": "uart:~$ \033[8D\033[J[00:00:{s:06.3f},000] \033[0m<inf> main: red={0} ir={1}\033[0m",
    "Zephyr in seconds": "[{s:12.6f}] <inf> main: red={0} ir={1}",
    "Zephyr with a date": "[2025-03-14 10:15:{s:06.3f},000] <inf> main: red={0} ir={1}",
    "a count in brackets": "[{ms}] red={0},ir={1}",
    "Teleplot": ">red:{ms}:{0}\n>ir:{ms}:{1}|g",
}


@pytest.mark.parametrize("layout", LOGGERS.values(), ids=LOGGERS)
def test_a_loggers_prefix_is_the_time_and_no_value(berlin, layout):
    rows = [layout.format(*light, ms=1000 + 40 * row, s=1 + row / 25) for row, light in enumerate(LIGHT)]
    session = Imported(berlin, lines(BOOT + rows))
    assert (list(session.units), session.rate_hz) == (["red", "ir"], approx(25))
    assert list(zip(session["red"], session["ir"])) == LIGHT
    assert ("'right' were left out" in session.notes) == ("right" in layout)


@pytest.mark.parametrize("head", [BOOT, BOOT[:8], BOOT + ["red,ir"]], ids=["logger", "ROM", "header"])
def test_bare_numbers_after_a_boot_have_no_decimal_comma(berlin, head):
    session = Imported(berlin, lines(head + [f"{red},{infrared}" for red, infrared in LIGHT]), rate=25)
    assert list(zip(*(session[name] for name in session.units))) == LIGHT


def test_a_coloured_line_that_is_cut_has_no_values(berlin):
    rows = [LOGGERS["in colour"].format(*light, ms=1000 + 40 * row) for row, light in enumerate(LIGHT)]
    rows[7:10] = [rows[7][:-7], rows[8][:-7] + rows[9]]
    session = Imported(berlin, lines(rows))
    assert [it for it in session["ir"] if it and it > 0] == [it[1] for it in LIGHT[:7] + LIGHT[10:]]
    assert "line 8: this line is damaged" in session.notes


def test_a_loggers_clock_is_not_smoothed_like_times_of_arrival(berlin):
    kept = [*range(50), *range(59, 200)]
    session = Imported(berlin, lines(LOGGERS["Zephyr"].format(1, 2, s=row / 25) for row in kept))
    assert (session.rate_hz, list(session.t)) == (approx(25), approx([row / 25 for row in kept], abs=1e-5))


def test_a_hexadecimal_value_is_no_zero(berlin):
    session = Imported(berlin, lines(f"level={row} status=0xff" for row in range(20)), rate=1)
    assert list(session.units) == ["level"]


def test_teleplots_x_is_no_time(berlin):
    assert try_import(berlin, lines(f">path:{1000 + 40 * row}:{row}|xy" for row in range(20)))[0] == 422


def test_teleplots_sign_is_no_part_of_a_unit(berlin):
    session = Imported(berlin, lines(f">cuff:{row}§mmHg" for row in range(20)), rate=1)
    assert session.units == {"cuff_mmhg": "mmHg"}


def test_numbers_that_are_lost_behind_text_get_a_note(berlin):
    session = Imported(berlin, lines(f"DATA: {red},{infrared}" for red, infrared in LIGHT), rate=25)
    assert "column 1 has text before its numbers" in session.notes


@pytest.mark.parametrize(
    "title, layout",
    [
        (["Sensor ready"], "{0},{1}"),
        (["Sensor ready"], "{0},{1},123"),
        (["=~=~=~=~= PuTTY log 2025.03.14 10:15:30 =~=~=~=~="], "{0},{1}"),
        ([], "2025-03-14 10:15:{s:06.3f}\t{0},{1}"),
        ([], "10:15:{s:06.3f} {0},{1}"),
        ([], "10:15:{s:06.3f}\t{0},{1},7"),
        ([], "MAX30102: red={0} ir={1}"),
        ([], "<inf> main: red={0} ir={1}"),
    ],
)
def test_two_numbers_below_a_greeting_or_behind_a_stamp_stay_two(berlin, title, layout):
    log = lines(title + [layout.format(*light, s=row / 25) for row, light in enumerate(LIGHT)])
    session = Imported(berlin, log, rate=25)
    assert list(zip(*(session[name] for name in list(session.units)[:2]))) == LIGHT


@pytest.mark.parametrize("layout", ["{0}", "10:15:{s:06.3f}\t{0}"])
@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(1).uniform(10, 90, 300).round(2),
        (50 + 9 * np.sin(np.arange(300) / 30)).round(2),
        np.arange(300) % 7 + np.where(np.arange(300) == 9, 0.75, 0.5),
    ],
    ids=["noisy", "smooth", "halves"],
)
def test_a_decimal_comma_stays_one(berlin, layout, values):
    rows = [layout.format(f"{value:g}".replace(".", ","), s=row / 25) for row, value in enumerate(values)]
    session = Imported(berlin, lines([layout.replace("10:15:{s:06.3f}", "time").format("x"), *rows]), rate=25)
    assert session["x"] == approx(values)


def test_a_masimo_monitor_without_a_serial_number(berlin):
    rows = [f"03/14/25 10:15:{30 + row} SN= SPO2=096% BPM=061 PIDELTA=+-- EXC=000C00" for row in range(9)]
    session = Imported(berlin, lines(rows))
    assert (session.start, session["spo2_pct"], session["pulse_bpm"]) == (MORNING, [96] * 9, [61] * 9)


def test_a_slower_last_channel_of_labchart_shifts_no_name(berlin):
    rows = [f"{row / 2}\t{row}\t{'7' * (row % 3 == 2)}" for row in range(6)]
    session = Imported(berlin, lines(["Interval=\t0.5 s", "ChannelTitle=\ta\tb", *rows]))
    assert (session["a"], session["b"]) == (list(range(6)), [None, None, 7] * 2)


def test_biopacs_count_of_an_empty_channel_is_no_sample(berlin):
    title = ["a.acq", "20 msec/sample", "2 channels", "a", "mV", "b", "mV", "CH1\tCH2\t", "3\t0\t"]
    assert Imported(berlin, lines(title + ["0.5\t\t"] * 3))["a_mv"] == [0.5] * 3


def test_a_wrong_count_in_opensignals_is_no_gap(berlin):
    description = '# {"a": {"column": ["nSeq", "A1"], "sampling rate": 100}}'
    rows = [f"{697 if row == 700 else row}\t{row}" for row in range(900)]
    status, answer = try_import(berlin, lines(["# OpenSignals Text File Format", description, *rows]))
    assert status == 422 and "--rate 100" in answer["error"]["message"]


def test_a_start_that_a_spreadsheet_has_rounded_is_a_guess(berlin):
    assert imported(berlin, lines(["1.74E+09", 64, 1.5, 2.5]))["start_is_guess"]


@pytest.mark.parametrize(
    "title, row, first", [("Starting...", "{},1", 500), ("Sensor ready", "{},600,700", 500)]
)
def test_a_greeting_makes_no_one_number_of_several(berlin, title, row, first):
    session = Imported(berlin, lines([title, *(row.format(first + n % 3) for n in range(30))]), rate=25)
    assert (len(session.units), first_channel(session)[0]) == (row.count(",") + 1, first)


def test_milliseconds_beside_a_clock_are_not_the_time(berlin):
    rows = [f"10:15:{30 + row // 50},{row % 50 * 20},{row}" for row in range(600)]
    assert Imported(berlin, lines(["Time,ms,x", *rows])).t == approx(np.arange(600) / 50)


def test_a_date_that_may_have_its_year_first_is_a_guess(berlin):
    def is_guess(date):
        rows = [f"{date},10:15:3{row},96" for row in range(3)]
        return imported(berlin, lines(["Date,Time,SpO2", *rows]))["start_is_guess"]

    assert is_guess("25-03-14") and not is_guess("25-03-2014") and not is_guess("25.03.14")


def test_a_code_is_no_flow(berlin):
    rows = ["0,40,96", "1,-999,96", "2,0,0", "3,-2,96"]
    assert Imported(berlin, lines(["time_s,Flux (PU),SpO2", *rows]))["perfusion_pu"] == [40, None, 0, -2]


def test_names_that_come_again_among_counted_rows_get_a_note(berlin):
    assert "line 4: the names come again" in Imported(berlin, lines(["x", 1, 2] * 2), rate=1).notes


def test_a_detail_above_a_log_names_no_columns(berlin):
    rows = [f"10:15:{row:02}.000 -> {row},5" for row in range(20)]
    assert list(Imported(berlin, lines(["# Source: bench", *rows])).units) == ["column_2", "column_3"]
    assert list(Imported(berlin, lines(["# a, b", *rows])).units) == ["a", "b"]
