"""auto as a user meets it, on simulated EEG."""

import copy
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

from vepbci import make_decoder
from vepbci.decoding import storage
from vepbci.errors import InputError
from vepbci.paradigm import frame_table

FS = 240.0


def auto(paradigm, fs=FS, **options):
    return make_decoder("auto", paradigm, fs, **options)


def evoked(light, fs=FS):
    """The response (stimuli, samples) to `light` (stimuli, samples), 0.1 s after each change."""
    lags = np.arange(round(0.25 * fs)) / fs - 0.1
    response = -lags * np.exp(-((lags / 0.015) ** 2)) * 40 * 240 / fs
    return np.array([np.convolve(each, response)[: light.shape[1]] for each in light])


def shown(paradigm, seconds, refresh_rate=60.0):
    frames = (np.arange(round(seconds * FS)) * refresh_rate / FS + 1e-6).astype(int)
    return frame_table(paradigm, refresh_rate, frames).sum(axis=-1).T


def in_noise(signals, seed=0):
    noise = np.random.default_rng(seed).standard_normal((len(signals), 4, signals.shape[-1]))
    return noise + np.array([1.0, 0.6, 0.2, -0.4])[:, None] * signals[:, None]


@pytest.fixture(scope="module")
def fitted(make_paradigm, simulate_eeg):
    paradigm = make_paradigm()
    return auto(paradigm).fit(*simulate_eeg(paradigm, 4, 1.5, noise=2.0)[:2])


@pytest.mark.parametrize("kind", ["frequency", "free", "phase", "pair", "code", "chirp"])
def test_calibrated_it_decodes_longer_windows_than_it_was_taught(make_paradigm, simulate_eeg, kind):
    paradigm = make_paradigm(kind)
    decoder = auto(paradigm).fit(*simulate_eeg(paradigm, 2, 1.5)[:2])
    X, y, _ = simulate_eeg(paradigm, 3, 3.0, seed=1)
    assert decoder.score(X, y) == 1
    assert decoder.route_ == ("spectral" if kind == "free" else "locked")
    assert not decoder.timing_suspect_


@pytest.mark.parametrize("kind", ["phase", "code"])
def test_templates_hold_minutes_after_onset(make_paradigm, simulate_eeg, kind):
    paradigm, start = make_paradigm(kind), 47131 / FS
    decoder = auto(paradigm).fit(*simulate_eeg(paradigm, 2, 1.5)[:2])
    X, y, _ = simulate_eeg(paradigm, 3, 1.0, start=start, seed=1)
    assert (decoder.predict(X, start) == y).all()


@pytest.mark.parametrize("start", [0.0, 61.25])
@pytest.mark.parametrize("kind", ["frequency", "free", "pair", "code"])
def test_it_needs_no_calibration(make_paradigm, simulate_eeg, kind, start):
    paradigm = make_paradigm(kind)
    X, y, _ = simulate_eeg(paradigm, 3, 3.0, start=start, noise=0.7)
    assert (auto(paradigm).predict(X, start) == y).all()


def test_without_calibration_it_is_never_sure_which_of_two_delayed_copies_it_sees(
    make_paradigm, simulate_eeg
):
    paradigm = make_paradigm("phase")
    X, y, _ = simulate_eeg(paradigm, 2, 4.0, noise=0.3)
    probabilities = auto(paradigm).predict_proba(X)
    assert probabilities.max() < 0.6
    assert (probabilities.argmax(axis=1) // 2 == y // 2).all()


@pytest.mark.parametrize(("fs", "mains"), [(125, 50), (160, 60), (512, 50), (2000, 60)])
def test_any_sampling_rate_with_strong_hum(make_paradigm, simulate_eeg, fs, mains):
    paradigm, ratio = make_paradigm("code"), Fraction(fs, int(FS))
    X, y, blocks = simulate_eeg(paradigm, 5, 1.0)
    X = resample_poly(X, ratio.numerator, ratio.denominator, axis=-1)
    phases = np.random.default_rng(0).uniform(0, 7, (*X.shape[:2], 1))
    X += 100 * np.sin(2 * np.pi * (mains + 0.03) * np.arange(X.shape[-1]) / fs + phases)
    assert auto(paradigm, fs).fit(X[blocks < 2], y[blocks < 2]).score(X[blocks >= 2], y[blocks >= 2]) == 1


@pytest.mark.parametrize("kind", ["frequency", "free"])
@pytest.mark.parametrize("channels", [1, 64])
def test_any_number_of_channels_under_an_average_reference(make_paradigm, simulate_eeg, kind, channels):
    paradigm, random = make_paradigm(kind), np.random.default_rng(0)
    X, y, blocks = simulate_eeg(paradigm, 4, 2.0, noise=0.7)
    if channels > 1:
        X = random.standard_normal((channels, 5)) @ X + random.standard_normal(
            (len(X), channels, X.shape[-1])
        )
        X -= X.mean(axis=1, keepdims=True)
    X = X[:, :channels]
    assert auto(paradigm).score(X, y) == 1
    assert auto(paradigm).fit(X[blocks < 2], y[blocks < 2]).score(X[blocks >= 2], y[blocks >= 2]) == 1


@pytest.mark.parametrize("late", [-0.12, 0.3])
def test_any_amplifier_latency(make_paradigm, late):
    paradigm, y = make_paradigm("code"), np.tile(np.arange(4), 4)
    signals = np.pad(evoked(shown(paradigm, 2.0)), ((0, 0), (120, 0)))[:, 120 - round(late * FS) :]
    X = in_noise(signals[y, :360])
    assert auto(paradigm).fit(X[:8], y[:8]).score(X[8:], y[8:]) == 1


@pytest.mark.parametrize("refresh_rate", [59.94, 144.0])
def test_any_refresh_rate_and_targets_that_were_never_calibrated(make_paradigm, refresh_rate):
    paradigm, y = make_paradigm("code"), np.array([0, 0, 0, 0, 0, 0, 1, 2, 3, 1, 2, 3])
    X = in_noise(evoked(shown(paradigm, 1.5, refresh_rate))[y])
    assert auto(paradigm, refresh_rate=refresh_rate).fit(X[:6], y[:6]).score(X[6:], y[6:]) == 1


def test_a_reversing_pattern_answers_at_twice_its_frequency(make_paradigm):
    paradigm, y = make_paradigm(stimulus={"pattern": "checkerboard"}), np.tile(np.arange(4), 3)
    light = shown(paradigm, 2.0)
    X = in_noise(evoked(4 * np.abs(np.diff(light, prepend=0)))[y])
    assert auto(paradigm).score(X, y) == 1
    assert auto(paradigm).fit(X[:4], y[:4]).score(X[4:], y[4:]) == 1


def test_the_ring_is_decoded_by_how_its_targets_mix_the_stimuli(make_paradigm):
    paradigm, y = make_paradigm("ring"), np.tile(np.arange(4), 4)
    mixtures = 0.2 + 0.3 * (np.eye(4) + np.roll(np.eye(4), 1, axis=1))
    X = in_noise((mixtures @ evoked(shown(paradigm, 13.0)))[y])
    with pytest.raises(InputError, match="needs calibration"):
        auto(paradigm).predict(X)
    with pytest.raises(InputError, match="no trials of T3"):
        auto(paradigm).fit(X[:3], y[:3])
    assert (auto(paradigm).fit(X[:4], y[:4]).predict(X[4:, :, 1200:2160], start=5.0) == y[4:]).all()


def test_very_strong_responses_from_several_sources_are_still_told_apart(make_paradigm):
    paradigm, y, random = make_paradigm("ring"), np.tile(np.arange(4), 4), np.random.default_rng(0)
    patterns = random.standard_normal((4, 4)) + 0.1 * random.standard_normal((4, 4, 4))
    X = 5 * patterns[y] @ evoked(shown(paradigm, 5.0)) + random.standard_normal((16, 4, 1200))
    assert auto(paradigm).fit(X[:8], y[:8]).score(X[8:], y[8:]) == 1


def test_one_trial_of_a_single_chirp_is_enough(make_paradigm, simulate_eeg):
    paradigm = make_paradigm("chirp", targets=[{"chirp": [6, 20]}])
    X, y, _ = simulate_eeg(paradigm, 2, 3.0, no_control=1)
    decoder = auto(paradigm).fit(X[:1], y[:1])
    assert (decoder.predict_proba(X) == 1).all()
    assert ((decoder.idle_probability(X) > 0.5) == (y < 0)).all()


def test_idleness_is_noticed_though_calibration_had_none(fitted, simulate_eeg):
    X, y, _ = simulate_eeg(fitted.paradigm, 8, 1.5, no_control=4, noise=2.0, seed=1)
    assert np.mean((fitted.idle_probability(X) > 0.5) == (y < 0)) >= 0.95


@pytest.mark.parametrize("seconds", [0.2, 0.3, 0.4])
def test_short_windows_are_as_sure_as_they_are_right(fitted, simulate_eeg, seconds):
    X, y, _ = simulate_eeg(fitted.paradigm, 150, seconds, noise=2.0, seed=2)
    probabilities = fitted.predict_proba(X)
    assert probabilities.max(axis=1).mean() == pytest.approx(
        np.mean(probabilities.argmax(axis=1) == y), abs=0.07
    )


def test_a_window_is_scored_alone(fitted, simulate_eeg):
    X = simulate_eeg(fitted.paradigm, 10, 0.5, seed=1)[0]
    for decoder in (fitted, auto(fitted.paradigm)):
        np.testing.assert_allclose(
            decoder.decision_function(X)[-1:], decoder.decision_function(X[-1:]), atol=1e-8
        )


def test_broken_timing_is_named_and_survived(make_paradigm, simulate_eeg):
    paradigm = make_paradigm()
    X, y, _ = simulate_eeg(paradigm, 10, 3.0)
    late = np.random.default_rng(0).integers(240, size=len(y))
    X = np.array([trial[:, first : first + 480] for trial, first in zip(X, late, strict=True)])
    decoder = auto(paradigm).fit(X[:20], y[:20])
    assert decoder.timing_suspect_
    assert decoder.score(X[20:], y[20:]) == 1


@pytest.mark.parametrize("kind", ["frequency", "free", "code"])
def test_junk_labels_cost_little(make_paradigm, simulate_eeg, kind):
    paradigm = make_paradigm(kind)
    X, y, _ = simulate_eeg(paradigm, 10, 2.0, noise=0.7)
    decoder = auto(paradigm).fit(X[:16], np.repeat(np.arange(4), 4))
    assert (decoder.route_, decoder.timing_suspect_) == ("blind", False)
    assert decoder.score(X[16:], y[16:]) >= auto(paradigm).score(X[16:], y[16:]) - 0.05


def test_from_nothing_it_learns_from_trials_of_any_length_and_can_be_stored(make_paradigm, simulate_eeg):
    paradigm = make_paradigm()
    decoder, (X, y, _) = auto(paradigm), simulate_eeg(paradigm, 2, 1.5, noise=1.5)
    test = simulate_eeg(paradigm, 20, 0.3, noise=1.5, seed=1)[:2]
    before = decoder.score(*test)
    for index in range(len(y)):
        decoder.adapt(X[index : index + 1, :, : 360 - 20 * index], y[index])
    assert decoder.route_ == "locked"
    assert decoder.score(*test) > before + 0.1
    arrays = {}
    restored = storage.unpack(storage.pack(decoder, arrays), arrays, paradigm)
    np.testing.assert_allclose(restored.decision_function(test[0]), decoder.decision_function(test[0]))
    with pytest.raises(InputError, match="adapted to 5 channels"):
        decoder.predict(X[:, :3])


def test_adapting_takes_no_more_memory_as_trials_go_by(make_paradigm, simulate_eeg):
    paradigm, sizes = make_paradigm(), []
    decoder, (X, y, _) = auto(paradigm), simulate_eeg(paradigm, 15, 0.6)
    for _ in range(3):
        arrays = {}
        storage.pack(decoder.adapt(X, y), arrays)
        sizes.append(sum(array.nbytes for array in arrays.values()))
    assert sizes[2] <= sizes[1]


def test_after_calibration_it_follows_a_response_that_changes(fitted, simulate_eeg):
    decoder = copy.deepcopy(fitted)
    X, y, _ = simulate_eeg(fitted.paradigm, 12, 1.2, noise=2.0, seed=3)
    X = X[..., :-6] - X[..., 6:]

    def evidence():
        return decoder.decision_function(X[32:])[np.arange(16), y[32:]].mean()

    before = evidence()
    decoder.adapt(X[:32], y[:32])
    assert evidence() > before + 1
