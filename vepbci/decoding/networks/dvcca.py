"""Deep video canonical correlation analysis (Karimi 2020, ch. 5)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vepbci.decoding import references
from vepbci.decoding.algebra import TINY, centre, read_at, scatter, whitener
from vepbci.decoding.arrays import NO_CONTROL, Floats, Integers
from vepbci.decoding.filters import FilterBank
from vepbci.decoding.networks import branches, video
from vepbci.decoding.networks.base import Network, Singles
from vepbci.decoding.templates import NOT_LOCKED
from vepbci.paradigm import Paradigm

_TOP = 40.0  # Hz
_SHORTEST_DELAY = 0.04  # s from screen to cortex


@dataclass(eq=False, repr=False)
class DeepVideoCca(Network):
    """One branch takes the EEG and one a target's video. The score is how well their outputs correlate."""

    name = "dvcca"
    sharpness = 30.0

    @classmethod
    def refusal(cls, paradigm: Paradigm) -> str | None:
        """Each target needs a video of its own, in step with the EEG."""
        if not paradigm.one_to_one:
            return "it needs targets that each have a stimulus of their own"
        return None if paradigm.stimulus.phase_locked else NOT_LOCKED

    def _learn(self, X: Floats, y: Integers) -> None:
        from vepbci.decoding.networks import learning

        random, control = np.random.default_rng(self.seed), y != NO_CONTROL
        (eeg, start), y = self._sampled(X[control], 0.0), y[control]
        self.pictures_, self.whitener_ = (
            video.paint_pictures(self.paradigm),
            whitener(scatter(eeg).mean(axis=0)),
        )
        inputs, first = self._inputs(eeg), branches.first_weights(X.shape[1], video.group_weights(), random)
        clip = self._clip(start, eeg.shape[-1])
        self.weights_ = learning.train_dvcca(self.name, first, clip, inputs, y, self.steps, random)
        self._align(self._eeg_outputs(eeg), self._video_outputs(start, eeg.shape[-1])[y])

    def _align(self, heard: Floats, seen: Floats) -> None:
        """Linear CCA between the branches' outputs, both (trials, outputs, samples)."""
        left, right = (whitener(scatter(each).sum(axis=0)) for each in (heard, seen))
        turn, strengths, other_turn = np.linalg.svd(left @ (heard @ seen.mT).sum(axis=0) @ right.T)
        self.eeg_directions_, self.video_directions_ = turn.T @ left, other_turn @ right
        self.shares_ = strengths / (strengths.sum() + TINY)

    def _measure(self, X: Floats, start: float) -> Floats:
        eeg, start = self._sampled(X, start)
        samples = eeg.shape[-1]
        heard = _unit(self.eeg_directions_ @ self._eeg_outputs(eeg)) * self.shares_[:, None]
        seen = _unit(self.video_directions_ @ self._video_outputs(start, samples))
        return heard.reshape(len(heard), -1) @ seen.reshape(len(seen), -1).T

    def _eeg_outputs(self, eeg: Floats) -> Floats:
        """Centred, (trials, outputs, samples)."""
        return centre(branches.eeg_branch(self.weights_, self._inputs(eeg)).mT.astype(float))

    def _video_outputs(self, start: float, samples: int) -> Floats:
        """Centred, (targets, outputs, samples)."""
        features = self._cached("features", lambda: branches.picture_features(self.weights_, self.pictures_))
        clip = self._clip(start, samples)
        return centre(
            branches.video_branch(self.weights_, clip.resampling @ features[clip.shown]).mT.astype(float)
        )

    def _clip(self, start: float, samples: int) -> video.Clip:
        """The video that these samples of EEG can be an answer to."""
        numbers = np.arange(-branches.STRIDE * (branches.DELAYS - 1), samples)
        times = start - _SHORTEST_DELAY + numbers / self._rate
        return video.cut_clip(self.paradigm, self.pictures_, self.refresh_rate, times)

    def _inputs(self, eeg: Floats) -> Singles:
        """(trials, samples, channels), whitened, and with unit power in each trial."""
        white = self.whitener_ @ eeg
        return np.ascontiguousarray(
            (white / (white.std(axis=(1, 2), keepdims=True) + TINY)).mT, dtype=np.float32
        )

    def _sampled(self, X: Floats, start: float) -> tuple[Floats, float]:
        """Filtered windows at the network's own rate, after the latency, and their start."""
        windows, start = self._filtered(X, start)
        step = self.fs / self._rate
        return read_at(windows[:, 0], step * np.arange(1 + math.floor((windows.shape[-1] - 1) / step))), start

    @property
    def _rate(self) -> float:
        """Hz. Three samples to a cycle of the highest frequency that is kept."""
        return 3 * self._bank().bands[0][1]

    def _design_bank(self) -> FilterBank:
        bank = super()._design_bank()
        highest = 0.0 if self.paradigm.kind == "code" else float(references.frequencies(self.paradigm).max())
        return replace(bank, bands=((bank.bands[0][0], max(_TOP, 1.2 * highest)),))


def _unit(X: Floats) -> Floats:
    return np.asarray(X / np.sqrt(np.vecdot(X, X) + TINY)[..., None])
