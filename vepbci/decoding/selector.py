"""A decoder under a policy: the one code path for live decoding, re-decoding and evaluation."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from vepbci.decoding import policies, resting
from vepbci.decoding.arrays import Floats
from vepbci.decoding.checks import NoSignalError
from vepbci.decoding.models import Model, noise_window
from vepbci.decoding.policies import Belief, Policy
from vepbci.errors import InputError
from vepbci.paradigm import Paradigm
from vepbci.paradigm.schema import SLIDING_WINDOW

_SURE_FIRST = 0.3  # seconds
_SURE_STEP = 0.05
_CONFIDENT = 0.9  # A selection this likely is learned from.


@dataclass(frozen=True)
class Outcome:
    """What one look found. `probabilities`, (targets,), include the prior; `final` ends the trial."""

    target: int | None
    probabilities: Floats
    idle: float
    final: bool


class Selector:
    """Says which window it needs next, and turns windows into selections.

    It works on a copy of the model, so the same calls on a new selector give the same outcomes.
    """

    def __init__(self, model: Model, paradigm: Paradigm) -> None:
        self.model = replace(model, decoder=copy.deepcopy(model.decoder))
        self._adapts = paradigm.decoder.adapt
        self._targets = len(paradigm.targets)
        self._lesson: tuple[Floats, int] | None = None
        try:
            self._policy = _make_policy(self.model, paradigm)
            self.begin()
            self._rehearse()
        except InputError as error:
            problem = f"the decoder cannot serve the policy {paradigm.policy.kind}: {error}"
            raise paradigm.error(("policy",), problem.rstrip(".")) from error

    @property
    def continuous(self) -> bool:
        """Whether the stimuli run without pause, with many selections after one onset."""
        return self._policy.continuous

    def begin(self, prior: ArrayLike | None = None) -> None:
        """Call at each stimulus onset. `prior` weighs the targets; by default they are equal."""
        self.set_prior(prior)
        self._policy.begin()
        self._lesson = None

    def set_prior(self, prior: ArrayLike | None) -> None:
        """Weigh the targets anew. A weight of zero rules a target out."""
        weights = np.ones(self._targets) if prior is None else np.asarray(prior, dtype=float)
        if weights.shape != (self._targets,) or not (0 < weights.sum() < np.inf and weights.min() >= 0):
            raise InputError(
                f"A prior is {self._targets} weights, none negative and not all zero; got {weights}."
            )
        self._log_prior = np.log(weights, out=np.full(self._targets, -np.inf), where=weights > 0)

    def next_window(self) -> tuple[float, float] | None:
        """The (start, duration) to pass to `look`, in seconds since onset; None once the trial is over."""
        window = self._policy.window()
        return window and (window[0] / self.model.fs, window[1] / self.model.fs)

    def look(self, window: ArrayLike) -> Outcome:
        """Decode the raw samples, (channels, samples), that `next_window` asked for."""
        first, samples = self._check(np.asarray(window))
        try:
            beliefs = self._beliefs(samples, first)
        except NoSignalError:
            self._policy.skip()
            return Outcome(None, _normalise(self._log_prior), 1.0, self._policy.window() is None)
        target = self._policy.decide(beliefs)
        probabilities = np.mean([belief.probabilities for belief in beliefs], axis=0)
        idle = float(np.mean([expit(-belief.control) for belief in beliefs]))
        if target is not None and not self.continuous and self._trusts(probabilities[target], idle):
            self._lesson = samples.copy(), target
        return Outcome(target, probabilities, idle, self._policy.window() is None)

    def skip(self) -> None:
        """The window asked for could not be had: there was a gap, or decoding fell behind."""
        self._policy.skip()

    def learn(self) -> None:
        """After a trial, off the time-critical path: adapt to it if it was confident."""
        lesson, self._lesson = self._lesson, None
        if lesson is not None and self._adapts:
            self.model.decoder.adapt(lesson[0][None], [lesson[1]])
            self._rehearse()

    def _trusts(self, probability: float, idle: float) -> bool:
        decoder = self.model.decoder
        return probability >= _CONFIDENT and not (decoder.fitted and decoder.knows_idle_ and idle > 0.5)

    def _check(self, samples: Floats) -> tuple[int, Floats]:
        window = self._policy.window()
        if window is None:
            raise InputError("This trial is over. Call begin at the next stimulus onset.")
        if samples.shape != (shape := (len(self.model.channels), window[1])):
            raise InputError(f"The window must be (channels, samples) = {shape}, not {samples.shape}.")
        return window[0], samples

    def _beliefs(self, samples: Floats, first: int) -> list[Belief]:
        beliefs = []
        for offset, length in self._policy.parts(samples.shape[-1]):
            part = samples[None, :, offset : offset + length]
            evidence, idle = self.model.decoder.log_evidence(part, (first + offset) / self.model.fs)
            beliefs.append(Belief(_normalise(evidence[0] + self._log_prior), -float(idle[0])))
        return beliefs

    def _rehearse(self) -> None:
        """Decode noise in each window to come: refusals show now, and caches are warm when it counts."""
        for first, length in self._policy.rehearsal():
            self._beliefs(noise_window(len(self.model.channels), length)[0], first)


def _normalise(logits: Floats) -> Floats:
    weights = np.exp(logits - logits.max())
    return np.asarray(weights / weights.sum())


def _make_policy(model: Model, paradigm: Paradigm) -> Policy:
    asked = paradigm.policy

    def samples(seconds: float) -> int:
        return max(round(seconds * model.fs), 1)

    if asked.kind == "fixed":
        length = samples(asked.window or min(model.window, paradigm.trial.stimulation))
        return policies.Growing([length], asked.confidence, insist=True)
    if asked.kind == "sure":
        last = samples(asked.window or paradigm.trial.stimulation)
        earlier = range(samples(asked.min_window or _SURE_FIRST), last, samples(asked.step or _SURE_STEP))
        return policies.Growing([*earlier, last], asked.confidence, insist=asked.unsure == "best")
    window = asked.window or SLIDING_WINDOW
    if asked.kind == "committee":
        return policies.Committee(
            samples(window), samples(asked.step or window / 2), asked.votes, asked.voters
        )
    step = asked.step or resting.STEP
    threshold = resting.control_threshold(_resting_odds(model, window), asked.false_rate, window, step)
    return policies.SelfPaced(samples(window), samples(step), threshold, asked.confidence)


def _resting_odds(model: Model, window: float) -> Floats:
    """Those that calibration found at the nearest window length, or else those of typical noise."""
    if not model.resting:
        noise = resting.typical_noise(len(model.channels), round(window * model.fs), model.fs)
        return resting.stand_in_odds(model.decoder, noise, window)
    nearest = min(model.resting, key=lambda length: abs(np.log(length / window)))
    return model.resting[nearest] * max(window / nearest, 1.0)  # Log odds grow at most as the window does.
