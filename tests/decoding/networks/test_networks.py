"""What holds for all three networks, on simulated EEG."""

import random
import sys

import numpy as np
import pytest
from sklearn.base import clone

from vepbci import InputError, make_decoder
from vepbci.decoding.models import Model, load_model, save_model, uncalibrated_model
from vepbci.decoding.selector import Selector

torch = pytest.importorskip("torch", reason="Training needs the extra `networks`.")

FS = 240.0
KINDS = {"mcnn": "frequency", "ccnn": "phase", "dvcca": "pair"}


@pytest.fixture(scope="module", params=KINDS)
def case(request, make_paradigm, simulate_eeg):
    """A trained network, with unseen trials of every target and their labels."""
    paradigm = make_paradigm(KINDS[request.param], decoder=request.param)
    decoder = make_decoder(request.param, paradigm, FS, steps=40)
    return decoder.fit(*simulate_eeg(paradigm, 4, no_control=2)[:2]), *simulate_eeg(paradigm, 2, seed=1)[:2]


@pytest.fixture
def without_torch(monkeypatch):
    for name in [name for name in sys.modules if name.partition(".")[0] == "torch"]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setitem(sys.modules, "vepbci.decoding.networks.learning", None)


def test_control_and_no_control_are_told_apart(case, simulate_eeg):
    decoder, X, y = case
    assert decoder.predict_proba(X)[np.arange(len(y)), y].mean() > 0.8
    away, labels, _ = simulate_eeg(decoder.paradigm, 1, no_control=8, seed=2)
    assert decoder.idle_probability(X).mean() < 0.3 < decoder.idle_probability(away[labels < 0]).mean()


@pytest.mark.parametrize(("start", "seconds"), [(0.0, 0.7), (0.0, 5.0), (1.55, 1.0), (600.3, 2.0)])
def test_one_network_serves_any_window(case, simulate_eeg, start, seconds):
    decoder = case[0]
    X, y, _ = simulate_eeg(decoder.paradigm, 2, seconds, start=start, seed=3)
    assert (decoder.decision_function(X, start).argmax(axis=1) == y).all()


def test_units_short_windows_and_failed_channels_do_no_harm(case):
    decoder, X, y = case
    np.testing.assert_allclose(decoder.predict_proba(1e-6 * (X + 5e4)), decoder.predict_proba(X), atol=1e-4)
    assert all(np.isfinite(each).all() for each in decoder.log_evidence(X[..., :24]))
    broken = X.copy()
    broken[:, 2], broken[0] = np.nan, 0.0
    assert (decoder.predict_proba(broken).argmax(axis=1) == y)[1:].all()
    assert decoder.predict(broken)[0] == -1


def test_a_saved_network_serves_every_policy_without_torch(case, tmp_path, without_torch):
    decoder, X, _ = case
    model = Model(decoder, tuple("ABCDE"), FS, 60.0, decoder.paradigm.signature(), 2.0)
    save_model(model, tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz", decoder.paradigm)
    np.testing.assert_array_equal(loaded.decoder.predict_proba(X), decoder.predict_proba(X))
    for kind in ("fixed", "sure", "committee", "self-paced"):
        selector = Selector(loaded, decoder.paradigm.changed("policy", kind=kind, min_window=1.9))
        assert selector.look(X[1, :, : round(selector.next_window()[1] * FS)]).probabilities.argmax() == 1


def test_training_without_torch_names_the_install_command(case, without_torch):
    decoder, X, y = case
    fresh = make_decoder(decoder.name, decoder.paradigm, FS)
    assert "pip install '.[networks]'" in fresh.training_refusal()
    with pytest.raises(InputError, match=r"pip install '\.\[networks\]'"):
        fresh.fit(X, y)
    assert make_decoder("auto", decoder.paradigm, FS).training_refusal() is None


def test_training_is_seeded_shows_progress_and_leaves_global_state_alone(case, capsys):
    def global_state():
        legacy = np.random.get_state()  # noqa: NPY002
        return (
            random.getstate(),
            legacy[1].tolist(),
            legacy[2],
            torch.get_rng_state().tolist(),
            torch.get_num_threads(),
        )

    decoder, X, y = case
    before, quick = global_state(), clone(decoder).set_params(steps=2, fit_probabilities=False)
    with torch.no_grad():
        first, again, other = (
            quick.set_params(seed=seed).fit(X, y).decision_function(X) for seed in (1, 1, 2)
        )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert global_state() == before
    printed = capsys.readouterr()
    assert f"Training {decoder.name}: step 2 of 2" in printed.err
    assert not printed.out


def test_without_a_model_a_decoder_that_needs_none_steps_in(make_paradigm):
    assert uncalibrated_model(make_paradigm(decoder="ccnn"), FS, 60.0, "ABC").decoder.name == "auto"


@pytest.mark.parametrize(
    ("name", "kind", "options", "message"),
    [
        ("mcnn", "phase", {}, "differ only in phase"),
        ("ccnn", "code", {}, "one frequency or two"),
        ("ccnn", "single", {}, "two targets or more"),
        ("dvcca", "free", {}, "phase_locked is false"),
        ("dvcca", "ring", {}, "a stimulus of their own"),
        ("ccnn", "free", {"steps": 0}, "whole number from 1 to 1000000"),
        ("ccnn", "free", {"seed": -1}, "whole number from 0"),
        ("mcnn", "free", {"segment": 0}, "from 0.3 to 3"),
        ("dvcca", "pair", {"bands": 3}, "no filter bank"),
    ],
)
def test_what_a_network_cannot_do_is_named(make_paradigm, name, kind, options, message):
    with pytest.raises(InputError, match=message):
        make_decoder(name, make_paradigm(kind), FS, **options)
