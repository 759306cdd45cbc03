"""Fit the phase-locked model: noise, delays and response, each in turn given the others."""

import numpy as np
from scipy.linalg import eigh

from vepbci.decoding.arrays import Floats, Integers
from vepbci.decoding.auto import noise, remainder
from vepbci.decoding.auto.design import Design, Prior
from vepbci.decoding.auto.locked import Averages, Beliefs, Locked, robust
from vepbci.decoding.auto.matching import match
from vepbci.decoding.auto.regression import Factors, Regression
from vepbci.decoding.auto.sampling import delayed
from vepbci.decoding.auto.survey import Survey
from vepbci.decoding.auto.timing import DELAYS, Timing, estimate_timing

_STEPS = 2  # on the priors, in each round
_COMPONENTS = 4
_MIXED_COMPONENTS = 6
_MIXTURE_VARIANCE = 0.01


class Training:
    """One fit to trials (trials, samples, channels) from onset, whose targets are `y`."""

    def __init__(self, design: Design, X: Floats, y: Integers, overview: Survey) -> None:
        self.reduction, self.basis = overview.reduction, overview.basis
        design = design.later(self.basis.latency)
        self.design, self.y = design, y
        self.X = X @ self.reduction
        trials, samples, channels = self.X.shape
        targets = len(design.paradigm.targets)
        members = np.eye(targets)[y].T
        self.counts = np.repeat(members.sum(axis=1)[:, None], samples, axis=1)
        self.averaging = members / np.maximum(self.counts[:, :1], 1)
        features = self.basis.shared(design, samples), self.basis.own(design, 0.0, samples)
        self.regression = Regression(*features, Averages(self.counts, self.counts).precision)
        self.components = min(channels, _COMPONENTS if design.paradigm.one_to_one else _MIXED_COMPONENTS)
        self.factors = Factors(self._prior(), self.components)
        self.noise: Floats = np.ones(self.components)
        self.weights = noise.trial_weights(self.X)
        self.timing = Timing(np.zeros(targets), np.zeros((targets, len(DELAYS))))
        self.delays: Floats = np.zeros(trials)
        self.fitted: Floats = np.zeros((targets, samples, channels))  # in the EEG's own terms

    def run(self, rounds: int) -> Locked:
        """The model after so many rounds."""
        return [self._round() for _ in range(rounds)][-1]

    def _round(self) -> Locked:
        expected = delayed(self.fitted[self.y], self.delays * self.design.rate)
        whitener = noise.Whitener.fit(self.X - expected, self.weights)
        innovations = whitener(self.X)
        trials = self._aligned(innovations, whitener(expected))
        rotation, strengths = self._components(self._mean(trials))
        trials, back = trials @ rotation[:, : self.components], rotation[:, : self.components].T
        averages = Averages(self._mean(trials), self.counts)
        variances, shared, own = self._fit_priors(averages, strengths)
        beliefs = Beliefs(variances, self.noise, remainder.scatter(trials, averages.means, self.y))
        response = beliefs.respond(self.design, self.regression, averages)
        self.fitted = whitener.colour((shared + own + response.rest) @ back)
        self._time(innovations @ rotation, shared if self.basis.shapes is None else shared + own)
        return Locked(
            self.reduction, whitener, rotation, self.basis, self.timing, averages, beliefs, response
        )

    def _aligned(self, innovations: Floats, expected: Floats) -> Floats:
        """The trials with their artefacts turned down and their delays undone."""
        residuals = innovations - expected
        self.weights = noise.sample_weights(residuals)
        calmed = robust(residuals)
        calmed /= np.sqrt(np.mean(calmed**2)) + 1e-12
        return delayed(expected + calmed, -self.delays * self.design.rate)

    def _mean(self, trials: Floats) -> Floats:
        return np.tensordot(self.averaging, trials, 1)

    def _components(self, means: Floats) -> tuple[Floats, Floats]:
        """Directions in the order of how much they tell targets apart, and the first few's strengths."""
        regression, channels = self.regression, means.shape[-1]
        variances = self.factors.variances(np.ones(self.components))[0]
        fit = regression.fit_alike(means, variances)
        if len(np.unique(self.y)) > 2:
            fit = fit - np.average(fit, axis=0, weights=self.counts[:, 0])
        weighted = (fit * np.sqrt(regression.precision)[..., None]).reshape(-1, channels)
        powers, directions = eigh(weighted.T @ weighted)
        strengths = np.maximum(powers[::-1][: self.components] / (powers[-1] + 1e-30), 1e-3)
        return np.ascontiguousarray(directions[:, ::-1]), strengths

    def _fit_priors(self, averages: Averages, strengths: Floats) -> tuple[Floats, Floats, Floats]:
        """Better prior variances, and the shared and own parts of the latest fit."""
        for _ in range(_STEPS):
            posterior = self.regression.solve(averages.means, self.factors.variances(strengths), self.noise)
            self.noise = self.regression.noise(averages.means, posterior)
            self.factors.improve(posterior)
        return self.factors.variances(strengths), *self.regression.predict(posterior)

    def _time(self, innovations: Floats, templates: Floats) -> None:
        likelihood = match(innovations, templates[self.y, None], self.design.rate)[:, 0]
        self.timing, self.delays = estimate_timing(likelihood, self.y, len(templates))

    def _prior(self) -> Prior:
        design, size = self.design, self.regression.own.shape[-1]
        shared = design.edge_prior(4 * design.components) + design.onset_prior()
        if self.basis.shapes is None:
            return shared + design.line_prior()
        shapes = self.basis.shapes.shape[-1]
        families: list[tuple[str, ...]] = [("mixture", f"shape {index % shapes}") for index in range(size)]
        return shared + Prior(np.full(size, _MIXTURE_VARIANCE), families)
