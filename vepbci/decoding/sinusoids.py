"""Decoders that correlate a window with sines and cosines, and need no calibration."""

from dataclasses import dataclass

import numpy as np

from vepbci.decoding import references
from vepbci.decoding.algebra import canonical_correlations, centre, orthonormal
from vepbci.decoding.arrays import Floats
from vepbci.decoding.scored import ScoredDecoder
from vepbci.paradigm import Paradigm

_ALMOST_ONE = 1 - 1e-9


def reference_correlations(windows: Floats, basis: Floats) -> Floats:
    """Canonical correlations (..., targets, largest first) with each target's orthonormal basis.

    `windows` is (..., channels, samples) and `basis` is (targets, rows, samples).
    """
    samples = basis.shape[-1]
    cross = orthonormal(windows).reshape(-1, samples) @ basis.reshape(-1, samples).T  # One large product.
    return canonical_correlations(cross.reshape(*windows.shape[:-1], *basis.shape[:2]).swapaxes(-3, -2))


@dataclass(eq=False, repr=False)
class Cca(ScoredDecoder):
    """The largest canonical correlation with a target's harmonics (Waytowich 2015, eq. 1)."""

    name = "cca"
    sharpness = 13.0

    @classmethod
    def refusal(cls, paradigm: Paradigm) -> str | None:
        """Each target needs frequencies of its own."""
        kinds = ("frequency", "pair", "chirp")
        return references.sinusoid_refusal(paradigm, kinds, sees_phase=False)

    def _correlations(self, X: Floats, start: float) -> Floats:
        """(trials, targets, largest first, bands)."""
        windows, start = self._filtered(X, start)
        basis = self._references(start, windows.shape[-1])
        return np.moveaxis(reference_correlations(windows, basis), 1, -1)

    def _measure(self, X: Floats, start: float) -> Floats:
        return self._combine_bands(self._correlations(X, start)[:, :, 0])

    def _strength(self, scores: Floats, seconds: float) -> Floats:
        return scores**2 * seconds


@dataclass(eq=False, repr=False)
class FilterBankCca(Cca):
    """Squared canonical correlations, weighted over sub-bands (Suefusa 2019, eq. 3.3 to 3.6)."""

    bands: int = 3

    name = "fbcca"
    sharpness = 25.0

    def _measure(self, X: Floats, start: float) -> Floats:
        return self._combine_bands(self._correlations(X, start)[:, :, 0] ** 2)

    def _strength(self, scores: Floats, seconds: float) -> Floats:
        return scores * seconds


@dataclass(eq=False, repr=False)
class MaximumContrast(Cca):
    """The best ratio of all energy to the energy beside the harmonics (Karimi 2020, eq. 3.5).

    Its eigenproblem is that of CCA, with the eigenvalue 1 / (1 - correlation²).
    """

    name = "mcf"
    sharpness = 10.0

    def _measure(self, X: Floats, start: float) -> Floats:
        squares = self._correlations(X, start)[:, :, 0] ** 2
        return self._combine_bands(1 / (1 - np.minimum(squares, _ALMOST_ONE)))

    def _strength(self, scores: Floats, seconds: float) -> Floats:
        return np.log(scores) * seconds


@dataclass(eq=False, repr=False)
class BifoldCca(Cca):
    """The mean of CCA with each of two frequencies and with both (Karimi 2020, eq. 4.5 to 4.8)."""

    harmonics: int = 2

    name = "bcca"
    sharpness = 30.0

    @classmethod
    def refusal(cls, paradigm: Paradigm) -> str | None:
        """Each target needs a pair of its own."""
        return references.sinusoid_refusal(paradigm, ("pair",), sees_phase=False)

    def _measure(self, X: Floats, start: float) -> Floats:
        windows, _ = self._filtered(X, start)
        samples = windows.shape[-1]
        bases = self._cached(("bifold", samples), lambda: self._three_bases(samples))
        each = [reference_correlations(windows, basis)[..., 0] for basis in bases]
        return self._combine_bands(np.mean(each, axis=0).mT)

    def _three_bases(self, samples: int) -> list[Floats]:
        pairs = references.frequencies(self.paradigm)
        first, second = pairs.T[..., None] * np.arange(1, self.harmonics + 1)
        both = np.hstack([first, second, pairs.sum(axis=1, keepdims=True)])
        times = np.arange(samples) / self.fs
        return [
            orthonormal(centre(references.sinusoids(hertz, times, self.fs)))
            for hertz in (first, second, both)
        ]
