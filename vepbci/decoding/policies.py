"""When to look at the EEG, and when what was seen amounts to a selection.

Policies count in samples since stimulus onset, and know nothing of decoders.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from vepbci.decoding.arrays import Floats


@dataclass(frozen=True)
class Belief:
    """What one window says: each target's posterior probability, and the log odds of control."""

    probabilities: Floats
    control: float

    @property
    def best(self) -> int:
        return int(self.probabilities.argmax())


class Policy(ABC):
    """A sequence of windows, each (first sample, samples), and a rule for selecting."""

    continuous = False

    @abstractmethod
    def begin(self) -> None:
        """The stimuli start."""

    @abstractmethod
    def window(self) -> tuple[int, int] | None:
        """The next window, or None if the trial is over."""

    @abstractmethod
    def rehearsal(self) -> list[tuple[int, int]]:
        """Windows that stand for all that may come."""

    def parts(self, samples: int) -> list[tuple[int, int]]:
        """The parts of a window that are decoded apart."""
        return [(0, samples)]

    @abstractmethod
    def decide(self, beliefs: list[Belief]) -> int | None:
        """Take in the window's parts, select a target or none, and move on."""

    @abstractmethod
    def skip(self) -> None:
        """Move on without the window."""


@dataclass
class Growing(Policy):
    """Windows of `lengths` from onset, until a target is as likely as `confidence`.

    With `insist`, the last window selects the best target however unsure. A fixed window is the
    case of one length.
    """

    lengths: list[int]
    confidence: float
    insist: bool
    _looks: int = 0

    def begin(self) -> None:
        self._looks = 0

    def window(self) -> tuple[int, int] | None:
        return (0, self.lengths[self._looks]) if self._looks < len(self.lengths) else None

    def rehearsal(self) -> list[tuple[int, int]]:
        return [(0, length) for length in self.lengths]

    def decide(self, beliefs: list[Belief]) -> int | None:
        self._looks += 1
        forced = self.insist and self._looks == len(self.lengths)
        if beliefs[0].probabilities.max() < self.confidence and not forced:
            return None
        self._looks = len(self.lengths)
        return beliefs[0].best

    def skip(self) -> None:
        self._looks += 1


@dataclass
class Sliding(Policy):
    """A window of `length` that moves on by `step` for as long as the stimuli run."""

    length: int
    step: int

    continuous = True
    _first = 0

    def begin(self) -> None:
        self._first = 0

    def window(self) -> tuple[int, int]:
        return self._first, self.length

    def rehearsal(self) -> list[tuple[int, int]]:
        return [(looks * self.step, self.length) for looks in (0, 1, 1000)]

    def skip(self) -> None:
        self._first += self.step


@dataclass
class Committee(Sliding):
    """Half-overlapping parts of the window vote (Waytowich 2015, §5.2.2)."""

    votes: int
    voters: int

    def parts(self, samples: int) -> list[tuple[int, int]]:
        hop = samples / (self.voters + 1)
        length = math.floor(2 * hop)
        return [(min(round(voter * hop), samples - length), length) for voter in range(self.voters)]

    def decide(self, beliefs: list[Belief]) -> int | None:
        self.skip()
        tally = np.bincount([belief.best for belief in beliefs])
        leaders = np.flatnonzero(tally == tally.max())
        return int(leaders[0]) if len(leaders) == 1 and tally.max() >= self.votes else None


@dataclass
class SelfPaced(Sliding):
    """Selects when the log odds of control pass `threshold` and the target is clear.

    The next window then begins where that one ended, so that no EEG selects twice.
    """

    threshold: float
    confidence: float

    def decide(self, beliefs: list[Belief]) -> int | None:
        (belief,) = beliefs
        if belief.control <= self.threshold or belief.probabilities.max() < self.confidence:
            self.skip()
            return None
        self._first += max(self.length, self.step)
        return belief.best
