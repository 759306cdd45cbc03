"""Canonical correlation between a window, a target's template and its sinusoids."""

from dataclasses import dataclass

import numpy as np

from vepbci.decoding import references
from vepbci.decoding.algebra import (
    canonical_correlations,
    centre,
    correlation,
    leading_direction,
    orthonormal,
    scatter,
    signed_square,
    whitener,
)
from vepbci.decoding.arrays import Floats
from vepbci.decoding.templates import TemplateDecoder
from vepbci.paradigm import Paradigm


def multiset_features(window: Floats, templates: Floats, basis: Floats, count: int) -> Floats:
    """Suefusa 2019, eq. 5.7, 5.9 and 6.10, as (targets, count).

    `window` is (channels, samples), `templates` (targets, channels, samples), both centred, and
    `basis` (targets, rows, samples) is orthonormal. Once each set is white, the matrix P of the
    generalised eigenproblem is the identity.
    """
    white = whitener(scatter(window))
    test = np.broadcast_to(white @ window, templates.shape)
    values, vectors = np.linalg.eigh(scatter(np.hstack([test, basis, orthonormal(templates)])))
    filters = vectors.mT[:, ::-1][:, :count, : len(window)] @ white
    agreement = correlation(filters @ window, filters @ templates)
    return np.asarray((values[:, -1:] - 1) * signed_square(agreement))


@dataclass(eq=False, repr=False)
class TemplateCca(TemplateDecoder):
    """The largest canonical correlation between the window and a template (Bin et al. 2011)."""

    name = "itcca"
    sharpness = 20.0

    def _measure(self, X: Floats, start: float) -> Floats:
        windows, start = self._filtered(X, start)
        templates = centre(self._cut(self.templates_, start, windows.shape[-1]))
        bands = [
            self._compare(windows[:, band], templates[:, band], start) for band in range(windows.shape[1])
        ]
        return self._combine_bands(np.stack(bands, axis=-1))

    def _compare(self, windows: Floats, templates: Floats, start: float) -> Floats:
        """Scores (trials, targets) in one band."""
        del start
        cross = orthonormal(windows)[:, None] @ orthonormal(templates).mT
        return canonical_correlations(cross)[..., 0]


@dataclass(eq=False, repr=False)
class ExtendedCca(TemplateCca):
    """Four correlations among window, template and sinusoids (Suefusa 2019, eq. 5.4 and 5.5)."""

    name = "ecca"
    sharpness = 8.0

    @classmethod
    def refusal(cls, paradigm: Paradigm) -> str | None:
        """Needs both templates and sinusoids."""
        kinds = ("frequency", "pair", "chirp")
        unlocked = TemplateDecoder.refusal(paradigm)
        return references.sinusoid_refusal(paradigm, kinds, sees_phase=True) or unlocked

    def _compare(self, windows: Floats, templates: Floats, start: float) -> Floats:
        basis = self._references(start, windows.shape[-1])
        template_whitener = whitener(scatter(templates))
        white_templates = template_whitener @ templates
        template_filter = leading_direction(white_templates @ basis.mT) @ template_whitener
        scores = []
        for window in windows:
            white = whitener(scatter(window))
            crosses = [white @ window @ other.mT for other in (basis, white_templates)]
            own_filters = [leading_direction(cross) @ white for cross in crosses]
            filters = np.hstack([*own_filters, template_filter])
            matches = signed_square(correlation(filters @ window, filters @ templates))
            scores.append(canonical_correlations(crosses[0])[:, 0] ** 2 + matches.sum(axis=1))
        return np.array(scores)


@dataclass(eq=False, repr=False)
class MultisetCca(ExtendedCca):
    """One eigenproblem over all three sets, with `components` filters (Suefusa 2019, eq. 5.10)."""

    components: int = 1

    name = "mcca"
    sharpness = 20.0

    def _compare(self, windows: Floats, templates: Floats, start: float) -> Floats:
        basis = self._references(start, windows.shape[-1])
        features = [multiset_features(each, templates, basis, self.components) for each in windows]
        return np.asarray(np.sum(features, axis=-1))
