"""Text files, laid out as each program's documentation or source lays them out."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from vepbci import InputError, read_recording
from vepbci.recording.formats import Hints, open_recording
from vepbci.recording.formats.cells import parse_number

EEG = np.random.default_rng(0).normal(0, 900, size=(100, 16)).round(2)


def lines(form, eeg, delimiter=","):
    """`form` is one row. Its fields are {i}, {t} (seconds at 250 Hz), {ms} (Unix), {eeg} and {mark}."""
    cells = [delimiter.join(f"{value:.2f}" for value in row[:eeg]) for row in EEG]
    fields = [
        {"i": i, "t": i / 250, "ms": 1_557_936_053_329 + 4 * i, "mark": 3 * (i == 40)} for i in range(100)
    ]
    return "".join(
        form.format(eeg=row, s=each["ms"] / 1000, **each) + "\n"
        for row, each in zip(cells, fields, strict=True)
    )


def events(raw):
    return [(round(each["onset"] * raw.info["sfreq"]), each["description"]) for each in raw.annotations]


def check(raw, channels, marks, fs=250):
    assert raw.info["sfreq"] == fs
    assert raw.get_data("eeg") * 1e6 == pytest.approx(EEG[:, :channels].T)
    assert events(raw) == marks


def named(form, count, start=0, delimiter=","):
    return delimiter.join(form.format(index) for index in range(start, start + count))


OLD = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n%Other Columns = EEG data\n"
COUNTED = OLD.replace("%\n", "%Number of channels = 4\n")
MOTION = "0.1,0.2,0.9,1.5,2.5,3.5"
UNICORN = "{eeg}," + MOTION + ",66.7,{i},1"
HEADSETS = {
    "GUI 1": (OLD + lines("{i}, {eeg}", 8, ", "), 8, False),
    "GUI 1, with aux": (OLD + lines("{i}, {eeg}, 0.00, 0.{i}, 0.00", 16, ", "), 16, False),
    "GUI 2": (OLD + lines("{i}, {eeg}, 0.0, 0.{i}, 0.0, 18:51:{t:06.3f}", 8, ", "), 8, False),
    "GUI 2, Ganglion": (OLD + lines("{i}, {eeg}, 0.0, 0.{i}, 0.0, 18:51:{t:06.3f}", 4, ", "), 4, False),
    "GUI 2, in German": (OLD + lines("{i}, {eeg}, 0.0, 0.0, 0.0", 8, ", ").replace(".", ","), 8, False),
    "GUI 4": (COUNTED + lines("{i}, {eeg}, 0, 1, 0, 1, 0, 18:51:{t:06.3f}, {ms}", 4, ", "), 4, False),
    "GUI 5": (
        f"{COUNTED}Sample Index, {named('EXG Channel {}', 4)}, Accel Channel 0, Other, Other, Timestamp, "
        "Timestamp (Formatted)\n"
        + lines("{i}.0, {eeg}, 0.{i}, 192.0, 0.0, {s:.12E}, 2021-01-01 10:00:{t:06.3f}", 4),
        4,
        False,
    ),
    "GUI 6": (
        f"{COUNTED}Sample Index, {named('EXG Channel {}', 4)}, Timestamp, Marker Channel\n"
        + lines("{i}, {eeg}, {s}, {mark}", 4),
        4,
        True,
    ),
    "BrainFlow, Cyton": (lines("{i}\t{eeg}" + "\t0.{i}" * 13 + "\t{s}\t{mark}", 8, "\t"), 8, True),
    "BrainFlow, Unicorn": (lines(UNICORN + ",{s},{mark}", 8), 8, True),
    "Unicorn, bare": (lines(UNICORN, 8), 8, False),
    "Unicorn Recorder": (
        f"{named('EEG {}', 8, 1)},Accelerometer X,Accelerometer Y,Accelerometer Z,Gyroscope X,Gyroscope Y,"
        "Gyroscope Z,Battery Level,Counter,Validation Indicator,Trigger\n" + lines(UNICORN + ",{mark}", 8),
        8,
        True,
    ),
    "EmotivPRO": (
        "title:a, start timestamp:1623658701.49, channels:9, sampling rate:eeg_250;mot_64, samples:100\n"
        "Timestamp,EEG.Counter,EEG.Interpolated,EEG.O1,EEG.O2,EEG.RawCq,MarkerIndex,MarkerValueInt,CQ.O1,POW.O1.Alpha\n"
        + lines("{s},{i},0,{eeg},4{i},,{mark},4,", 2),
        2,
        True,
    ),
    "Emotiv TestBench": (
        "title:a, recorded:21.11.17 16.17.43, sampling:250, subject:b, "
        "labels:COUNTER INTERPOLATED O1 O2 RAW_CQ GYROX MARKER CQ_O1, chan:8, units:emotiv\n"
        + lines("{i},0,{eeg},4{i},16{i},{mark},4", 2),
        2,
        True,
    ),
    "pandas": (",0,1,2,time,label\n" + lines("{i},{eeg},{t},{mark}", 3), 3, True),
    "R": ('"ms" "Oz" "O1"\n' + lines('"{i}" {ms} {eeg}', 2, " "), 2, False),
    "a column for the rate": ("Subject;Oz;O1;Sampling Rate\n" + lines("Ann;{eeg};250", 2, ";"), 2, False),
}


@pytest.mark.parametrize("program", HEADSETS)
def test_each_program_gives_its_eeg_alone_in_volts(write, program):
    text, channels, marked = HEADSETS[program]
    check(read_recording(write(text, "a.TXT")), channels, [(40, "3")] * marked)


def test_mind_monitor_has_rows_for_events(write):
    rows = lines("2025-07-01 14:56:{t:06.3f},0.{i},{eeg},0.{i},1,1.0,85", 4).splitlines(keepends=True)
    rows.insert(40, "2025-07-01 14:56:00.160,,,,,,,,,,/Marker/1\n")
    rows.insert(0, "2025-07-01 14:55:59.800,,,,,,,,,,/muse/event/connected\n")
    header = (
        "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Gyro_X,HeadBandOn,HSI_TP9,Battery,Elements\n"
    )
    raw = read_recording(write(header + "".join(rows), "a.csv"))
    check(raw, 4, [(0, "/muse/event/connected"), (40, "/Marker/1")])
    assert raw.ch_names[1:5] == ["TP9", "AF7", "AF8", "TP10"]
    slow = header + lines("2025-07-01 14:{i:02}:00.000,0.1,{eeg},0.1,1,1.0,85", 4)[:3000]
    with pytest.raises(InputError, match="interval to Constant"):
        read_recording(write(slow, "b.csv"))


SHEET = "Time (s),Oz (µV),O1 (µV),Event\n" + lines("{t:.3f},{eeg},{mark}", 2).replace(
    ",3\n", ",zurück\n"
).replace(",0\n", ",\n")
EUROPEAN = SHEET.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": SHEET.encode("utf-8-sig"),
    "UTF-16 with tabs": SHEET.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": EUROPEAN.encode("cp1252"),
    "old Mac": SHEET.replace("\n", "\r"),
    "sep line": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": re.sub("[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "thousands": re.sub(r"(\d)(\d{3},)", r"\1.\2", EUROPEAN),
    "title and empty rows": "Study 7,,,\nDate,2024-01-02,,\n,,,\n" + SHEET + ",,,\n\n",
    "row of units": SHEET.replace("Time (s),Oz (µV),O1 (µV),Event", "Time,Oz,O1,Event\ns,uV,uV,"),
    "row of dashes": SHEET.replace("Event\n", "Event\n-,-,-,\n"),
    "line break in a cell": SHEET.replace("zurück", '"zurück\n"'),
    "typeset minus": SHEET.replace("-", "−"),
    "separate accents": SHEET.replace("ü", "u\u0308"),
    "two files joined": SHEET.replace("0.200,", "Time (s),Oz (µV),O1 (µV),Event\n0.200,"),
}


@pytest.mark.parametrize("way", SAVED)
def test_however_a_spreadsheet_saves_it(write, way):
    raw = read_recording(write(SAVED[way], "a.CSV"))
    check(raw, 2, [(40, "zurück")])
    assert raw.ch_names == ["Oz", "O1"]


@pytest.mark.parametrize(
    ("header", "scale", "unit"),
    [("Oz [mV]", 1e-3, None), ("Oz_V", 1e-6, None), ("Oz", 1e-7, None), ("Oz", 1e-3, "mV")],
)
def test_units(write, header, scale, unit):
    path = write("\n".join([header, *map(str, EEG[:, 0] * scale)]), "a.csv")
    expected = EEG[:, 0] * min(scale, 1e-6)
    assert read_recording(path, fs=250, unit=unit).get_data()[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "form", ["{i},{eeg}", "1.55794E+12,{eeg}", "3/5/2024 10:00,{eeg}"], ids=["numbered", "rounded", "minutes"]
)
def test_a_rate_that_cannot_be_told_is_asked_for(write, form):
    path = write("time,Oz,O1\n" + lines(form, 2), "a.csv")
    with pytest.raises(InputError, match="--fs 250"):
        read_recording(path)
    check(read_recording(path, fs=512), 2, [], fs=512)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Oz,O1\n", "no rows of numbers"),
        ("time,Accel X,Counter\n" + lines("{t},0.{i},{i}", 0), "holds no EEG.*Accel X"),
        (SHEET.replace(".", ","), "line 2.*both delimiter and decimal mark"),
        ("Oz\tO1\n1,234\t987\n2,345\t654\n", "'1,234' may mark decimals or thousands"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (bytes(range(256)) * 4, "no format that vepbci knows"),
    ],
)
def test_what_cannot_be_read_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_recording(write(content, "a.csv"), fs=250)


@pytest.mark.parametrize(
    ("row", "message"),
    [("0.040,#DIV/0!,1,", "line 12, where Oz .* is '#DIV/0!'"), ("0.040,1", "too few .*: 12")],
)
def test_a_damaged_line_keeps_its_place(write, row, message):
    with pytest.warns(RuntimeWarning, match=message):
        raw = read_recording(write(re.sub(r"(?m)^0\.040,.*", row, SHEET), "a.csv"))
    assert np.flatnonzero(np.isnan(raw.get_data()[0])).tolist() == [10]
    assert events(raw) == [(40, "zurück")]


def test_a_row_of_totals_is_no_sample(write):
    with pytest.warns(RuntimeWarning, match="Line 102 is a summary"):
        check(read_recording(write(SHEET + "Total,1.5,2.5,\n", "a.csv")), 2, [(40, "zurück")])


@pytest.mark.parametrize("form", ["{i},{eeg}", "{t},{eeg}"])
def test_lost_samples_are_found(write, form):
    rows = lines(form, 2).splitlines(keepends=True)
    path = write(
        f"{'Counter' if '{i}' in form else 'time'},Oz,O1\n" + "".join(rows[:60] + rows[65:]), "a.csv"
    )
    assert open_recording(path, Hints(fs=250)).gaps == [60]


@given(
    st.integers(-(10**10), 10**10),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
)
def test_numbers_of_any_country(thousandths, marks):
    text = f"{thousandths / 1000:,.3f}".translate(str.maketrans({",": marks[0], ".": marks[1]}))
    assert parse_number(text, marks[1]) == thousandths / 1000


PIECES = [
    "1",
    "2.5",
    "0",
    "-3,5",
    "nan",
    "1e999",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
    '"',
    "Oz",
    "time",
    "marker",
    "%",
    "1:02:03",
]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_gives_eeg_or_a_message(write, text):
    with contextlib.suppress(InputError):
        assert open_recording(Path(write(text, "a.csv")), Hints(fs=250)).labels("eeg")
