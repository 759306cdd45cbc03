"""The input of the convolutional networks: spectra of short segments (Ravi 2019, §4.2)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vepbci.decoding import references
from vepbci.decoding.algebra import TINY, scatter
from vepbci.decoding.arrays import Floats
from vepbci.paradigm import Paradigm

Complexes = NDArray[np.complex128]

_RESOLUTION = 0.293  # Hz. With `_BAND` it gives the thesis's 110 bins.
_FINEST = 0.1
_BAND = (3.0, 35.0)
_MARGIN = 1.0  # Hz around the outermost targets
_SHRINKAGE = 0.1  # of the mean variance, added to each channel's before whitening


@dataclass(frozen=True, eq=False)
class Bins:
    """Frequencies, (bins,) in Hz, and for each the nearest at which some target's response is due."""

    hertz: Floats
    lines: Floats

    @classmethod
    def serving(cls, paradigm: Paradigm, harmonics: int) -> "Bins":
        """The thesis's, made wider or finer only where a target would otherwise have no bin."""
        fundamentals = references.frequencies(paradigm).ravel()
        main = np.unique(fundamentals * (2 if paradigm.doubles and paradigm.kind != "pair" else 1))
        step = float(np.clip(np.diff(main).min(initial=np.inf), _FINEST, _RESOLUTION))
        low, high = min(_BAND[0], main[0] - _MARGIN), max(_BAND[1], main[-1] + _MARGIN)
        hertz = step * np.arange(max(math.floor(low / step), 1), math.floor(high / step) + 1)
        lines = np.concatenate(
            [main, np.outer(fundamentals, references.multiples(paradigm, harmonics)).ravel()]
        )
        handicaps = step / 2 * (np.arange(len(lines)) >= len(main))  # A main line keeps its nearest bin.
        distances = np.abs(hertz[:, None] + 1e-6 - lines) + handicaps  # The nudge breaks all ties one way.
        return cls(hertz, lines[distances.argmin(axis=1)])

    def spectra(self, segments: Floats, starts: Floats, fs: float) -> Complexes:
        """(segments, channels, bins), from segments that begin `starts` seconds after onset.

        Each bin is turned back by the phase that its line has gained since onset. A steady response
        then looks the same in every segment, whatever its start and length.
        """
        samples = segments.shape[-1]
        parts = segments.reshape(-1, samples) @ _waves(self, samples, fs)
        middles = starts + (samples - 1) / (2 * fs)
        turns = np.exp(-2j * np.pi * np.outer(middles, self.lines))
        spectra = _whitened(parts.reshape(*segments.shape[:2], -1)).view(complex)
        return np.asarray(spectra * turns[:, None])


def _whitened(X: Floats) -> Floats:
    """Nearly uncorrelated rows of about unit power, each as like its own channel as can be.

    Every segment is whitened by itself, which takes out much of what differs between people.
    """
    values, vectors = np.linalg.eigh(scatter(X) / X.shape[-1])
    gains = (values + _SHRINKAGE * values.mean(axis=-1, keepdims=True) + TINY) ** -0.5
    return np.asarray((vectors * gains[..., None, :]) @ vectors.mT @ X)


@lru_cache(maxsize=32)
def _waves(bins: Bins, samples: int, fs: float) -> Floats:
    """The Fourier transform about a segment's middle, (samples, real and imaginary part of each bin).

    It rises with frequency, as the EEG's background falls.
    """
    times = (np.arange(samples) - (samples - 1) / 2) / fs
    gains = np.sqrt(bins.hertz) * (bins.hertz < fs / 2)
    return np.asarray(np.exp(-2j * np.pi * np.outer(times, bins.hertz)) * gains).view(float)
