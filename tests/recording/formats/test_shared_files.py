"""Real files, as their programs saved them."""

import mne
import numpy as np
import pytest

from vepbci import InputError, read_recording


@pytest.mark.parametrize(
    ("name", "fs", "eeg", "samples", "events"),
    [
        ("bci2000.dat", 160, 64, 19696, 15),
        ("clock_resets.xdf", 100, 8, 27815, 175),
        ("gtec-ssvep.EDF", 256, 8, 57856, 33),
        ("labrecorder-cyton.xdf", 250, 8, 39076, 102),
        ("minimal.xdf", 10, 3, 9, 9),
        ("muse-ssvep.csv", 256, 5, 30732, 32),
        ("openbci-v6.txt", 250, 8, 22490, 0),
        ("openvibe-ssvep.gdf", 256, 8, 59040, 98),
    ],
)
def test_each_opens_whole(shared_data, caplog, name, fs, eeg, samples, events):
    raw = read_recording(shared_data / "formats" / name)
    data = raw.get_data("eeg")
    assert isinstance(raw, mne.io.BaseRaw)
    assert (raw.info["sfreq"], data.shape, len(raw.annotations)) == (fs, (eeg, samples), events)
    # Two files hold numbers that are no microvolts, whatever they say.
    doubtful = name in ("clock_resets.xdf", "openvibe-ssvep.gdf")
    assert (1e-6 < np.median(data.std(axis=1)) < 5e-3) != doubtful == ("implausible" in caplog.text)
    assert (
        ("Samples are missing at 128.8 s." in caplog.text) == ("missing" in caplog.text) == ("resets" in name)
    )


def test_a_file_without_eeg_says_so(shared_data):
    with pytest.raises(InputError, match=r"holds no EEG.*test stream 0 counter"):
        read_recording(shared_data / "formats" / "empty_streams.xdf")


@pytest.mark.parametrize("name", ["bci2000.dat", "gtec-ssvep.EDF", "labrecorder-cyton.xdf", "openbci-v6.txt"])
def test_a_cut_file_gives_its_beginning(shared_data, write, name):
    content = (shared_data / "formats" / name).read_bytes()
    with pytest.warns(RuntimeWarning, match="cut short|length differs|incomplete"):
        shorter, longer = (read_recording(write(content[:size], name)) for size in (50_001, 100_003))
    assert 100 < shorter.n_times < longer.n_times
    assert np.array_equal(shorter.get_data("eeg")[:8], longer.get_data("eeg")[:8, : shorter.n_times])


@pytest.mark.parametrize("name", ["bci2000.dat", "gtec-ssvep.EDF", "openvibe-ssvep.gdf", "minimal.xdf"])
def test_a_file_cut_within_its_header_is_named(shared_data, write, name):
    with pytest.raises(InputError, match=name):
        read_recording(write((shared_data / "formats" / name).read_bytes()[:300], name))
