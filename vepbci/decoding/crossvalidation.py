"""Cross-validation of one calibration set, with whatever way of holding trials out it allows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from sklearn.base import clone

from vepbci.decoding.arrays import NO_CONTROL, Floats, Integers
from vepbci.decoding.base import Decoder
from vepbci.decoding.folds import block_folds, repetition_folds, spread_folds
from vepbci.decoding.resting import sliding_odds
from vepbci.errors import InputError

MOST_FOLDS = 5


@dataclass(frozen=True)
class Split:
    """Trials to calibrate on, and others to test on that begin `start` seconds after onset."""

    train: Floats
    train_labels: Integers
    test: Floats
    test_labels: Integers
    test_trials: Integers
    start: float = 0.0


@dataclass
class HeldOut:
    """By window length: whether each unseen control trial was right, and `Model.resting`'s rows."""

    hits: dict[float, list[bool]] = field(default_factory=dict)
    resting: dict[float, list[Floats]] = field(default_factory=dict)
    choices: dict[float, dict[int, int]] = field(default_factory=dict)
    """The target chosen for each unseen control trial, by the trial's index."""

    @property
    def accuracy_by_window(self) -> dict[float, float]:
        return {window: float(np.mean(hits)) for window, hits in self.hits.items()}

    @property
    def trials(self) -> int:
        return max(map(len, self.hits.values()), default=0)

    def add(self, other: "HeldOut") -> None:
        for window, hits in other.hits.items():
            self.hits.setdefault(window, []).extend(hits)
            self.choices.setdefault(window, {}).update(other.choices[window])
        for window, rows in other.resting.items():
            self.resting.setdefault(window, []).extend(rows)


def cross_validate(
    decoder: Decoder,
    data: tuple[Floats, Integers, Integers],
    windows: Sequence[float],
    resting_windows: Sequence[float] = (),
    tick: Callable[[], object] = lambda: None,
) -> HeldOut:
    """Test copies of `decoder` on unseen parts of `data`: trials, labels and blocks.

    The first way of splitting that the decoder can be calibrated on is used. `tick` follows each fold.
    """
    result = HeldOut()
    for splits in _ways_to_split(*data, decoder.fs):
        for split in splits:
            try:
                result.add(_test(clone(decoder), split, windows, resting_windows))
            except InputError:
                continue  # This part lacks a target, or something else that the decoder needs.
            tick()
        if result.hits:
            break
    return result


def _ways_to_split(X: Floats, y: Integers, blocks: Integers, fs: float) -> Iterator[Iterator[Split]]:
    """By block, by repetition, by target, and at last each trial's first half against its second."""
    repeats = np.unique(y[y != NO_CONTROL], return_counts=True)[1].max() > 1
    by_repetition = repetition_folds(y, MOST_FOLDS) if repeats else []
    for folds in (block_folds(blocks, MOST_FOLDS), by_repetition, spread_folds(y, MOST_FOLDS)):
        yield (Split(X[~test], y[~test], X[test], y[test], np.arange(len(y))[test]) for test in folds)
    half = X.shape[-1] // 2
    yield iter([Split(X[..., :half], y, X[..., half:], y, np.arange(len(y)), half / fs)])


def _test(
    decoder: Decoder, split: Split, windows: Sequence[float], resting_windows: Sequence[float]
) -> HeldOut:
    if "fit_probabilities" in decoder.get_params() and not resting_windows:
        decoder.set_params(fit_probabilities=False)
    decoder.fit(split.train, split.train_labels)
    result, control = HeldOut(), split.test_labels != NO_CONTROL
    longest = split.test.shape[-1] / decoder.fs
    for window in {min(window, longest) for window in windows} if control.any() else ():
        evidence, _ = decoder.log_evidence(split.test[control, :, : round(window * decoder.fs)], split.start)
        chosen = evidence.argmax(axis=1)
        result.hits[window] = (chosen == split.test_labels[control]).tolist()
        result.choices[window] = dict(zip(split.test_trials[control].tolist(), chosen.tolist(), strict=True))
    for window in resting_windows if not control.all() else ():
        if window <= longest:
            result.resting[window] = list(sliding_odds(decoder, split.test[~control], window, split.start))
    return result
