"""What the neural decoders share: their options, their need of torch, and a cheap way to probabilities."""

import copy
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from vepbci.decoding import probability
from vepbci.decoding.arrays import Flags, Floats, Integers
from vepbci.decoding.scored import ScoredDecoder
from vepbci.errors import InputError

Singles = NDArray[np.float32]
Weights = dict[str, Singles]

_HELD_OUT_SHARE = 0.25


@dataclass(eq=False, repr=False)
class Network(ScoredDecoder):
    """Learns `weights_` with torch, in `steps` updates from `seed`, and scores with NumPy alone."""

    steps: int = field(default=200, metadata={"range": (1, 1_000_000)})
    seed: int = field(default=0, metadata={"range": (0, 2**32 - 1)})

    needs_calibration = True
    needs_every_target = True

    @classmethod
    def training_refusal(cls) -> str | None:
        """It really imports torch, since an installation that is there may still be broken."""
        try:
            import_module("torch")
        except (ImportError, OSError) as error:
            return (
                f"Training {cls.name} needs torch ({error}). In vepbci's folder, run "
                "`pip install '.[networks]'`. A network that is already trained runs without it."
            )
        return None

    def check_options(self) -> None:
        """A network weighs frequencies by itself."""
        super().check_options()
        if self.bands != 1:
            raise InputError(f"{self.name} has no filter bank. Leave out the option bands.")

    def _fit_scaling(self, X: Floats, y: Integers) -> None:
        """From one more network, not one for each fold. Its unseen trials are tiled with windows."""
        test = _latest_trials(y)
        if not test.any():
            return
        trained = copy.copy(self)
        trained._cache = {}
        trained._learn(X[~test], y[~test])
        lengths = self._lengths(X.shape[-1])
        self.scaled_lengths_ = np.array(lengths)
        self.scalings_ = np.array([trained._scaling_for(X[test], y[test], length) for length in lengths])

    def _scaling_for(self, X: Floats, y: Integers, length: int) -> tuple[float, float, float]:
        starts = {first: first / self.fs for first in range(0, X.shape[-1] - length + 1, length)}
        logits = [
            self._default_logits(self._measure(X[..., first : first + length], start), length, start)
            for first, start in starts.items()
        ]
        return probability.fit_scaling(np.concatenate(logits), np.tile(y, len(starts)))


def _latest_trials(y: Integers) -> Flags:
    """The last few of each label that repeats: a late block, or of pooled recordings the last person."""
    latest = np.zeros(len(y), dtype=bool)
    for label in np.unique(y):
        trials = np.flatnonzero(y == label)
        if len(trials) > 1:
            latest[trials[-max(1, round(_HELD_OUT_SHARE * len(trials))) :]] = True
    return latest
