"""What holds for every decoder, on simulated EEG."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from vepbci import InputError, make_decoder
from vepbci.decoding import decoder_names
from vepbci.decoding.models import Model, load_model, save_model
from vepbci.decoding.selector import Selector

FS = 240.0
KIND = {"bcca": "pair", "cvep-template": "code", "cvep-shift": "code", "rcca": "code"}
NAMES = [name for name in decoder_names() if not name.endswith("cnn") and name != "dvcca"]


@pytest.fixture(scope="module", params=NAMES)
def case(request, make_paradigm, simulate_eeg):
    """A fitted decoder, with unseen trials of every target and their labels."""
    paradigm = make_paradigm(KIND.get(request.param, "frequency"), decoder=request.param)
    decoder = make_decoder(request.param, paradigm, FS).fit(*simulate_eeg(paradigm, 4, no_control=2)[:2])
    return decoder, *simulate_eeg(paradigm, 2, seed=1)[:2]


@pytest.fixture(scope="module")
def etrca(make_paradigm, simulate_eeg):
    paradigm = make_paradigm()
    X, y, _ = simulate_eeg(paradigm)
    return make_decoder("etrca", paradigm, FS).fit(X, y), X, y


def test_probabilities_favour_the_target_and_sum_to_one(case):
    decoder, X, y = case
    probabilities = decoder.predict_proba(X)
    assert probabilities.sum(axis=1) == pytest.approx(1)
    assert probabilities[np.arange(len(y)), y].mean() > 0.8
    assert (decoder.decision_function(X).argmax(axis=1) == y).all()


def test_no_control_is_told_from_control(case, simulate_eeg):
    decoder, X, _ = case
    away, y, _ = simulate_eeg(decoder.paradigm, 1, no_control=8, seed=2)
    assert decoder.idle_probability(X).mean() < 0.3 < decoder.idle_probability(away[y < 0]).mean()
    assert -1 in decoder.predict(away[y < 0])


def test_unit_and_offset_do_not_matter_and_the_caller_keeps_its_arrays(case):
    decoder, X, y = case
    volts = (X + 5e4 * np.arange(5)[:, None]) * 1e-6
    volts.flags.writeable = False
    np.testing.assert_allclose(decoder.predict_proba(volts), decoder.predict_proba(X), atol=1e-5)
    labels = np.where(np.arange(len(y)) == 0, -1, y)
    labels.flags.writeable = False
    first, second = (clone(decoder).fit(each, labels).predict_proba(each) for each in (volts, X))
    np.testing.assert_allclose(first, second, atol=1e-4)


@pytest.mark.parametrize("fault", [0.0, np.nan, np.inf])
def test_a_channel_that_fails_after_calibration_is_done_without(case, fault):
    decoder, X, y = case
    broken = X.copy()
    broken[:, 2] = fault
    assert (decoder.predict_proba(broken).argmax(axis=1) == y).mean() >= 0.75


@pytest.mark.parametrize(("start", "seconds"), [(0.0, 5.0), (1.5, 2.0), (600.3, 2.0)])
def test_windows_may_be_longer_and_later_than_calibration(case, simulate_eeg, start, seconds):
    decoder = case[0]
    X, y, _ = simulate_eeg(decoder.paradigm, 1, seconds, start=start, seed=3)
    assert (decoder.predict_proba(X, start).argmax(axis=1) == y).all()


def test_the_shortest_window_gives_finite_numbers(case):
    decoder, X, _ = case
    assert all(np.isfinite(each).all() for each in decoder.log_evidence(X[..., :24]))


def test_a_saved_decoder_gives_the_same_numbers_under_every_policy(case, tmp_path):
    decoder, X, _ = case
    model = Model(decoder, tuple("ABCDE"), FS, 60.0, decoder.paradigm.signature(), 2.0)
    save_model(model, tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz", decoder.paradigm)
    for kind in ("fixed", "sure", "committee", "self-paced"):
        paradigm = decoder.paradigm.changed("policy", kind=kind, min_window=1.9)
        outcomes = []
        for selector in (Selector(model, paradigm), Selector(loaded, paradigm)):
            outcomes.append(selector.look(X[1, :, : round(selector.next_window()[1] * FS)]))
        np.testing.assert_allclose(outcomes[0].probabilities, outcomes[1].probabilities, atol=1e-9)
        assert outcomes[0].probabilities.argmax() == 1


@pytest.mark.parametrize("name", ["cca", "mec", "ecca", "mcca", "etrca", "tdca", "auto"])
def test_flat_railed_missing_and_dependent_channels_are_left_out(name, make_paradigm, simulate_eeg):
    paradigm = make_paradigm()
    X, y, _ = simulate_eeg(paradigm, 4)
    X -= X.mean(axis=1, keepdims=True)
    extra = np.stack([np.full_like(X[:, 0], 7.0), np.minimum(X[:, 0], -0.5), X[:, 0] * np.nan], axis=1)
    X = np.hstack([X, extra]).astype(np.float32)
    decoder = make_decoder(name, paradigm, FS).fit(X[:12], y[:12])
    assert decoder.channels_.tolist() == [0, 1, 2, 3]
    assert (decoder.predict(X[12:]) == y[12:]).all()
    if not decoder.needs_calibration:
        assert clone(decoder).score(X, y) >= 0.8


def test_a_few_missing_samples_are_bridged_and_a_dead_trial_is_no_control(etrca):
    decoder, X, y = etrca
    holed = X.copy()
    holed[:, :, 100:104], holed[0] = np.nan, 0.0
    assert (decoder.predict(holed)[1:] == y[1:]).all()
    assert decoder.idle_probability(holed)[0] == 1
    assert decoder.predict_proba(holed)[0] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X[0], y), r"pass X\[None\]"),
        (lambda X, y: (X[..., :5], y), "too short"),
        (lambda X, y: ([X[0], X[1, :, :99]], y[:2]), "differ in shape"),
        (lambda X, y: (X.astype(str), y), "real numbers"),
        (lambda X, y: (X * 0, y), "Every EEG channel is flat"),
        (lambda X, y: (X, y[1:]), "12 trials need 12 labels"),
        (lambda X, y: (X, y + 1), "label 4 is no target"),
        (lambda X, y: (X, y.astype(str)), "label '0' is no target"),
        (lambda X, y: (X, y * 0 - 1), "only no-control"),
        (lambda X, y: (X[y != 2], y[y != 2]), r"no trials of target 2 \(T2\)"),
    ],
)
def test_bad_calibration_data_is_named(etrca, spoil, message):
    decoder, X, y = etrca
    with pytest.raises(InputError, match=message):
        clone(decoder).fit(*spoil(X, y))


def test_bad_windows_are_named(etrca):
    decoder, X, _ = etrca
    with pytest.raises(InputError, match="calibrated on 5 channels, but these windows have 4"):
        decoder.predict(X[:, :4])
    with pytest.raises(InputError, match="cannot be -1"):
        decoder.predict(X, -1)
    with pytest.raises(InputError, match="etrca needs calibration"):
        clone(decoder).predict(X)


def test_scikit_learn_can_cross_validate_and_set_options(etrca):
    decoder, X, y = etrca
    assert cross_val_score(decoder, X, y, cv=3).min() == 1
    plain = make_decoder("cca", decoder.paradigm, FS)
    before = plain.decision_function(X)
    assert (plain.set_params(harmonics=1).decision_function(X) < before).all()


@pytest.mark.parametrize(("name", "kind"), [("etrca", "frequency"), ("mcca", "frequency"), ("rcca", "code")])
def test_online_trials_improve_a_short_calibration(name, kind, make_paradigm, simulate_eeg):
    paradigm = make_paradigm(kind)
    X, y, blocks = simulate_eeg(paradigm, 40, 1.0, noise=11.0)
    decoder = make_decoder(name, paradigm, FS).fit(X[blocks < 2], y[blocks < 2])
    before = decoder.score(X[blocks >= 20], y[blocks >= 20])
    online = (blocks >= 2) & (blocks < 20)
    assert decoder.adapt(X[online], y[online]).score(X[blocks >= 20], y[blocks >= 20]) > before + 0.05


@pytest.mark.parametrize(
    ("kind", "name"),
    [("ring", "cvep-template"), ("ring", "etrca"), ("chirp", "fbcca"), ("chirp", "tdca"), ("phase", "ecca")],
)
@pytest.mark.parametrize("blocks", [1, 3])
def test_rings_chirps_and_phases_are_decoded(kind, name, blocks, make_paradigm, simulate_eeg):
    paradigm = make_paradigm(kind)
    decoder = make_decoder(name, paradigm, FS).fit(*simulate_eeg(paradigm, blocks)[:2])
    assert decoder.score(*simulate_eeg(paradigm, 2, seed=1)[:2]) == 1
