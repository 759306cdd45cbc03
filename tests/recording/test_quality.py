import numpy as np
import pytest

from vepbci.recording.quality import channel_quality, unit_advice

SECONDS = np.arange(1000) / 250
EEG = 500 + np.random.default_rng(0).normal(0, 15, (3, 1000))


def test_each_fault_is_named_with_what_to_do():
    rows = {
        "good": EEG[0],
        "flat": SECONDS * 0,
        "missing": SECONDS * np.nan,
        "railed": np.minimum(EEG[1], 500),
        "mains": EEG[2] + 100 * np.sqrt(2) * np.sin(2 * np.pi * 60 * SECONDS),
        "noisy": 30 * EEG[0],
    }
    found = channel_quality(np.array(list(rows.values())), 250, list(rows))
    assert [quality.state for quality in found] == list(rows) and unit_advice(found) is None
    assert [bool(quality.advice) for quality in found] == [False, *[True] * 5]
    assert found[0].amplitude == pytest.approx(15 * np.sqrt(38 / 125), rel=0.15)
    assert (found[4].mains, found[4].mains_frequency) == (pytest.approx(100, rel=0.05), 60)


@pytest.mark.parametrize(("scale", "words"), [(1e-6, "`unit: V`"), (1e-3, "`unit: mV`"), (1e3, "reference")])
def test_a_wrong_scale_is_implausible(scale, words):
    assert words in unit_advice(channel_quality(EEG * scale, 250, "abc"))
