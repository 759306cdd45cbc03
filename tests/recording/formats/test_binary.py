"""EDF, BDF, FIF and BrainVision as other libraries write them, and BCI2000 as its reference describes it."""

import mne
import numpy as np
import pytest

from vepbci import InputError, read_recording
from vepbci.recording.formats.channels import kind_by_label

EEG = np.random.default_rng(0).normal(0, 20, size=(2, 1000))
TRIGGER = np.where((np.arange(1000) >= 300) & (np.arange(1000) < 310), 7.0, 0.0)
COUNTER = np.arange(1000.0) % 256
LABELS = ["Oz", "O1", "Counter", "Marker"]


def check(raw, marks=()):
    assert raw.get_channel_types() == ["eeg", "eeg", "misc", "stim"]
    assert raw.get_data("eeg") * 1e6 == pytest.approx(EEG, abs=0.01)
    assert raw.get_data()[2] == pytest.approx(COUNTER)
    onsets = np.round((raw.annotations.onset - raw.first_time) * 250).tolist()
    assert list(zip(onsets, raw.annotations.description, strict=True)) == [*marks, (300, "7")]


@pytest.mark.parametrize(
    ("unit", "scale"), [("uV", 1), ("", 1), ("uv", 1), ("mV", 1e-3), ("V", 1e-6), ("", 1e-6)]
)
def test_edf_in_any_unit(tmp_path, unit, scale):
    edfio = pytest.importorskip("edfio")
    ranges = {"physical_range": (-100 * scale, 100 * scale), "physical_dimension": unit}
    signals = [
        edfio.EdfSignal(row * scale, 250, label=label, **ranges)
        for row, label in zip(EEG, LABELS, strict=False)
    ]
    counts = {"physical_range": (-32768, 32767), "physical_dimension": "uV"}
    signals += [
        edfio.EdfSignal(row, 250, label=label, **counts)
        for row, label in zip([COUNTER, TRIGGER], LABELS[2:], strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "zurück")]).write(path := tmp_path / "a.Edf")
    check(read_recording(path), [(250, "zurück")])
    path.write_bytes(path.read_bytes().replace("ü".encode(), b"\xfcc").replace(b"Oz  ", b"Oz\0\0"))
    assert read_recording(path).ch_names == LABELS
    assert read_recording(path).annotations.description[0] == "zurücck"


@pytest.mark.parametrize("name", ["a.BDF", "a.edf"])
def test_bdf_without_biosemis_own_status_bits(tmp_path, name):
    edfio = pytest.importorskip("edfio")
    rows = zip(
        [*EEG, COUNTER, TRIGGER + 2**16 * (np.arange(1000) > 500) + 2**20],
        [*LABELS[:3], "Status"],
        strict=True,
    )
    whole = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(
            row,
            250,
            label=label,
            physical_dimension="uV",
            physical_range=(-99, 99) if "O" in label else whole,
        )
        for row, label in rows
    ]
    edfio.Bdf(signals).write(tmp_path / name)
    check(read_recording(tmp_path / name))


@pytest.mark.parametrize("name", ["A.FIF", "a.fif.gz", "A.FIF.GZ"])
def test_fif_keeps_its_events_and_bad_channels(tmp_path, name):
    info = mne.create_info(LABELS, 250, ["eeg", "eeg", "eeg", "stim"])
    info["bads"] = ["O1"]
    raw = mne.io.RawArray(np.vstack([EEG * 1e-6, COUNTER, TRIGGER]), info, first_samp=500, verbose="error")
    raw.set_annotations(mne.Annotations([1.0], [0], ["go"])).save(
        saved := tmp_path / f"raw_{name.lower()}", verbose="error"
    )
    raw = read_recording(path := saved.rename(tmp_path / name))
    assert raw.info["bads"] == ["O1"]
    raw.info["bads"] = []
    check(raw, [(250, "go")])
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not a readable FIF"):
        read_recording(path)


def test_brainvision_renamed_and_in_capitals(tmp_path):
    pybv = pytest.importorskip("pybv")
    data, events = np.vstack([EEG, COUNTER, TRIGGER]) * 1e-6, np.array([[250, 1]])
    pybv.write_brainvision(
        data=data, sfreq=250, ch_names=LABELS, fname_base="a", folder_out=tmp_path, events=events
    )
    parts = {
        end: (tmp_path / f"a.{end}").rename(tmp_path / f"Bä 5%.{end.upper()}")
        for end in ("vhdr", "eeg", "vmrk")
    }
    for part in parts.values():
        check(read_recording(part), [(250, "Stimulus/S  1")])
    parts["vmrk"].unlink()
    with pytest.warns(RuntimeWarning, match="vmrk file is missing"):
        check(read_recording(parts["vhdr"]))
    parts["eeg"].unlink()
    with pytest.raises(InputError, match="eeg file is missing"):
        read_recording(parts["vhdr"])


@pytest.mark.parametrize(("form", "code"), [("int32", "<i4"), ("float32", "<f4")])
def test_bci2000_with_gains_offsets_and_states_across_bytes(write, form, code):
    header = (
        f"BCI2000V= 1.1 HeaderLen= 600 SourceCh= 2 StatevectorLen= 3 DataFormat= {form}\r\n"
        "[ State Vector Definition ]\r\nCount 8 0 0 0\r\nRunning 6 0 1 0\r\nStimulusCode 8 0 1 6\r\n"
        "[ Parameter Definition ]\r\nSource:Signal%20Properties float SamplingRate= 250Hz 256Hz 1 % // rate\r\n"
        "Source list ChannelNames= 2 Oz O%201 // names\r\n"
        "Source floatlist SourceChGain= { a b } 0.01muV 0.00001mV % %\r\nSource floatlist SourceChOffset= 2 0 500 0\r\n"
    )
    rows = np.zeros(1000, [("eeg", code, 2), ("count", "u1"), ("bits", "<u2")])
    rows["eeg"], rows["count"], rows["bits"] = (
        np.round(EEG.T * 100) + np.array([0, 500]),
        COUNTER,
        TRIGGER * 64 + 1,
    )
    raw = read_recording(write(header.ljust(600).encode() + rows.tobytes(), "a.DAT"))
    check(raw)
    assert raw.ch_names == ["Oz", "O 1", "Count", "StimulusCode"]


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("eeg", "Oz,PO10,EEG 1,EEG Fpz-Cz,EEG O1-REF,AFF5h,A1,EXG Channel 0,Right AUX,AUX_RIGHT,T7"),
        ("stim", "Trigger,STATUS,STI 014,Marker0,Digital IOs,MarkerValueInt,EEG.MarkerHardware,label"),
        (
            "misc",
            "ACC X,Accel 1,GYROX,Counter,EEG.Counter,Link Quality,CQ_O1,Alpha_TP9,Photodiode,Validation Indicator",
        ),
        ("eog", "HEOG,EOG left"),
        (None, "7,ch1,left ear"),
    ],
)
def test_labels(kind, labels):
    assert {kind_by_label(label) for label in labels.split(",")} == {kind}
