import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vepbci.console.scope import Scope


def sine(fs, hertz, microvolts, seconds=8):
    return microvolts * np.sin(2 * np.pi * hertz * np.arange(seconds * fs) / fs)


def scope_of(channels, fs=250):
    scope = Scope("amp", fs, [f"ch{number}" for number in range(len(channels))])
    scope.add(np.array(channels))
    return scope


@pytest.mark.parametrize("fs", [128, 250, 2000])
def test_traces_keep_the_eeg_and_lose_offset_and_mains(fs):
    rest = 200_000 + sine(fs, 50, 300) + sine(fs, 60, 300)
    eeg, nothing = scope_of([sine(fs, 12, 10) + rest, rest], fs).traces().microvolts
    assert eeg.std() == pytest.approx(10 / np.sqrt(2), rel=0.05)
    assert np.abs(nothing).max() < 0.5
    assert len(eeg) < 1300


@settings(max_examples=15)
@given(st.sets(st.integers(1, 3999), max_size=8))
def test_the_size_of_blocks_changes_nothing(cuts):
    eeg = np.random.default_rng(0).normal(50, 10, (2, 4000))
    eeg[1, 2000:2100] = np.nan
    scope = Scope("amp", 500, ["a", "b"])
    for block in np.split(eeg, sorted(cuts), axis=1):
        scope.add(block)
    np.testing.assert_allclose(scope.traces().microvolts, scope_of(eeg, 500).traces().microvolts, atol=1e-3)


def test_missing_numbers_leave_a_gap_and_no_more():
    eeg = 200_000 + sine(250, 12, 10)
    eeg[1000:1100], eeg[1100] = np.nan, np.inf
    trace = scope_of([eeg]).traces().microvolts[0]
    assert np.isnan(trace).sum() == 51
    assert np.nanmax(np.abs(trace)) < 20


def test_the_spectrum_is_of_the_good_channels_in_microvolts():
    noise = np.random.default_rng(0).normal(0, 1, (2, 2000))
    health = scope_of([sine(250, 11.1, 4) + noise[0], 900 * noise[1], np.full(2000, np.nan)]).health()
    assert [quality.state for quality in health.qualities] == ["good", "noisy", "missing"]
    assert health.frequencies[health.amplitudes.argmax()] == pytest.approx(11.1, abs=0.1)
    assert health.amplitudes.max() == pytest.approx(4, rel=0.05)


def test_nothing_is_judged_on_less_than_a_second_and_nothing_drawn_from_no_numbers():
    assert scope_of([np.ones(100)]).health() is None
    assert not len(scope_of([np.full(500, np.nan)]).health().amplitudes)
