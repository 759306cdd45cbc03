"""What a choice gained on held-out blocks, and whether luck could explain it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from vepbci.decoding.arrays import Flags, Floats, Integers

Measure = Literal["accuracy", "bits_per_minute", "score"]
_DRAWS = 2000
_ONE_TAIL = 0.975


@dataclass
class Tally:
    """The held-out decisions under one choice, counted for each trial of the study.

    `ratings` holds the held-out blocks' ratings by a number for the block, and `sizes` the number of targets
    in each fold.
    """

    name: str
    hits: Floats
    decisions: Floats
    ratings: dict[int, float] = field(default_factory=dict)
    sizes: list[int] = field(default_factory=list)

    @classmethod
    def empty(cls, name: str, trials: int) -> "Tally":
        return cls(name, np.zeros(trials), np.zeros(trials))

    def add(self, trials: Integers, right: Flags) -> None:
        """Decisions, (trials,) or (trials, windows), with the number of the trial that each row is of."""
        right = right if right.ndim == 2 else right[:, None]
        np.add.at(self.hits, trials, right.sum(axis=1))
        np.add.at(self.decisions, trials, right.shape[1])

    @property
    def accuracy(self) -> float:
        return float(self.hits.sum() / max(self.decisions.sum(), 1))

    @property
    def rating(self) -> float | None:
        return float(np.mean(list(self.ratings.values()))) if self.ratings else None


Worth = Callable[[Tally, float, float | None], float]
"""What a choice is worth at an accuracy and a mean rating."""


@dataclass(frozen=True)
class Gain:
    """The tuned choice's worth less the baseline's, with a 95% interval."""

    measure: Measure
    value: float
    low: float
    high: float

    @property
    def verdict(self) -> Literal["gain", "luck", "none"]:
        return "gain" if self.low > 0 else "luck" if self.value > 1e-9 else "none"

    def amount(self, value: float) -> str:
        return f"{value:+.1f}" if self.measure == "bits_per_minute" else f"{100 * value:+.1f}"

    def describe(self, baseline: str) -> str:
        unit = {"accuracy": "points of accuracy", "bits_per_minute": "bit/min", "score": "points of score"}
        figure = (
            f"{self.amount(self.value)} {unit[self.measure]} against {baseline}, on blocks that the search "
            f"never saw (95% interval {self.amount(self.low)} to {self.amount(self.high)})."
        )
        return {
            "gain": f"Tuning gains: {figure}",
            "luck": f"The gain is within luck: {figure} More blocks would tell whether it is real.",
            "none": f"There is no gain: {figure}",
        }[self.verdict]


def compare(
    tuned: Tally,
    baseline: Tally,
    seed: int,
    measure: Measure = "accuracy",
    worth: Worth = lambda tally, accuracy, rating: accuracy,
) -> Gain:
    """The interval is from a Bayesian bootstrap of trials and rated blocks, with Student's factor for few.

    Both sides get the same weights, so whatever they share counts as paired.
    """
    rng, sides = np.random.default_rng([seed, 2]), (tuned, baseline)
    used = tuned.decisions + baseline.decisions > 0
    trials = rng.exponential(size=(_DRAWS, used.sum()))
    blocks = {block: rng.exponential(size=_DRAWS) for block in sorted({*tuned.ratings, *baseline.ratings})}
    first, second = (
        np.array([worth(side, *draw) for draw in zip(*_draws(side, used, trials, blocks, rng), strict=True)])
        for side in sides
    )
    fewest = max(2, min(np.count_nonzero(side.decisions) for side in sides))
    reach = float(np.std(first - second) * stdtrit(fewest - 1, _ONE_TAIL)) * math.sqrt(
        (fewest + 1) / (fewest - 1)
    )
    value = worth(tuned, tuned.accuracy, tuned.rating) - worth(baseline, baseline.accuracy, baseline.rating)
    return Gain(measure, value, value - reach, value + reach)


def _draws(
    tally: Tally, used: Flags, trials: Floats, blocks: dict[int, Floats], rng: np.random.Generator
) -> tuple[list[float], list[float | None]]:
    """Accuracies and mean ratings. One more hit and one more miss keep a perfect few from seeming certain."""
    hit, miss = rng.exponential(size=(2, _DRAWS))
    accuracies = (trials @ tally.hits[used] + hit) / (trials @ tally.decisions[used] + hit + miss)
    if not tally.ratings:
        return accuracies.tolist(), [None] * _DRAWS
    weights = np.array([blocks[block] for block in tally.ratings])
    return accuracies.tolist(), (
        np.array(list(tally.ratings.values())) @ weights / weights.sum(axis=0)
    ).tolist()
