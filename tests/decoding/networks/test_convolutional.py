import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vepbci import load_paradigm, make_decoder
from vepbci.decoding import references
from vepbci.decoding.networks import convolutional
from vepbci.decoding.networks.spectra import Bins

torch = pytest.importorskip("torch", reason="Training needs the extra `networks`.")

from vepbci.decoding.networks import learning  # noqa: E402


@pytest.mark.parametrize(
    ("name", "paradigm", "channels", "count"),
    [
        ("mcnn", "hexagon-7", 3, 4663),
        ("ccnn", "hexagon-7", 3, 9283),
        ("mcnn", "keypad-12", 8, 22188),
        ("ccnn", "keypad-12", 8, 43308),
    ],
)
def test_the_parameter_counts_are_those_of_the_thesis(name, paradigm, channels, count):
    decoder = make_decoder(name, load_paradigm(paradigm), 256.0, steps=1)
    X = np.random.default_rng(0).standard_normal((decoder.n_targets, channels, 256))
    assert decoder.fit(X, np.arange(len(X))).n_parameters == count


@settings(max_examples=10)
@given(st.integers(1, 4), st.integers(10, 30), st.integers(0, 1000))
def test_numpy_gives_what_torch_gives(channels, width, seed):
    random = np.random.default_rng(seed)
    first = convolutional.first_weights(channels, width, 3, random)
    weights = {key: random.standard_normal(array.shape, np.float32) for key, array in first.items()}
    moments = {layer: random.random((2, 2 * channels), np.float32) + 0.1 for layer in ("spatial", "spectral")}
    inputs = random.standard_normal((5, channels, width), np.float32)
    tensors = ({key: torch.tensor(array) for key, array in each.items()} for each in (weights, moments))
    expected = learning.cnn_logits(*tensors, torch.tensor(inputs)).numpy()
    np.testing.assert_allclose(convolutional.logits(weights, moments, inputs), expected, rtol=1e-4, atol=1e-2)


@settings(max_examples=20)
@given(st.floats(0, 3600), st.integers(125, 500))
def test_a_steady_response_has_one_phase_whatever_the_window(start, samples):
    bins = Bins.serving(load_paradigm("keypad-12"), 3)
    wave = np.cos(2 * np.pi * 11.75 * (start + np.arange(samples) / 250) + 0.7)
    spectrum = bins.spectra(wave[None, None], np.array([start]), 250.0)[0, 0]
    assert np.angle(spectrum[np.abs(bins.hertz - 11.75).argmin()]) == pytest.approx(0.7, abs=0.05)


@pytest.mark.parametrize("hertz", [[8.1, 8.3, 8.5, 8.7], [2, 3, 4, 6], [30, 38, 42, 45]])
def test_every_target_has_a_bin_of_its_own(make_paradigm, hertz):
    paradigm = make_paradigm(targets=[{"frequency": each} for each in hertz], stimulus={"wave": "sine"})
    bins = Bins.serving(paradigm, 3)
    for line in references.frequencies(paradigm).ravel():
        assert np.abs(bins.hertz[bins.lines == line] - line).min() < 0.15


def test_free_running_lights_are_decoded_at_any_phase(make_paradigm, simulate_eeg):
    paradigm = make_paradigm("free")
    decoder = make_decoder("ccnn", paradigm, 240.0, steps=60, fit_probabilities=False)
    decoder.fit(*simulate_eeg(paradigm)[:2])
    assert decoder.score(*simulate_eeg(paradigm, start=0.05, seed=1)[:2]) == 1


def test_many_channels_are_mixed_down_to_those_that_answer(make_paradigm, simulate_eeg):
    paradigm = make_paradigm()
    X, y, blocks = simulate_eeg(paradigm, 4)
    X = np.hstack([np.random.default_rng(1).standard_normal((len(X), 20, X.shape[-1])), X])
    decoder = make_decoder("ccnn", paradigm, 240.0, steps=15, fit_probabilities=False)
    assert decoder.fit(X[blocks < 3], y[blocks < 3]).mixing_.shape == (12, 25)
    assert decoder.score(X[blocks == 3], y[blocks == 3]) == 1


@pytest.mark.thorough
def test_ccnn_leads_on_a_real_person(real_set):
    paradigm, (person, *_) = real_set("keypad12")
    test = person.block >= 3
    right = {
        name: make_decoder(name, paradigm, person.fs)
        .fit(person.X[~test], person.y[~test])
        .score(person.X[test, :, :256], person.y[test])
        for name in ("cca", "mcnn", "ccnn")
    }
    assert right["ccnn"] > max(right["cca"], right["mcnn"]) + 0.1
