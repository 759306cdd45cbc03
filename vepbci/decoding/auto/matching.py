"""How likely a whitened window is under a template of unknown strength and delay."""

from functools import lru_cache

import numpy as np

from vepbci.decoding.arrays import Floats
from vepbci.decoding.auto import noise
from vepbci.decoding.auto.timing import DELAYS

_GAINS = np.array([0.3, 0.6, 1.0, 1.4])
_GAIN_PRIOR = np.log([0.05, 0.25, 0.5, 0.2])
_SETTLING = 2  # first samples, which have too little past to be whitened by
_REACH = 10  # whole samples of lag from which the fractional delays are interpolated


def match(innovations: Floats, templates: Floats, rate: float) -> Floats:
    """Log-likelihood ratios against no response, (trials, templates, delays).

    `innovations` is (trials, samples, channels). `templates`, (1 or trials, templates, samples,
    components), describe its first few channels.
    """
    innovations, templates = innovations[:, _SETTLING:], templates[:, :, _SETTLING:]
    trials, samples, _ = innovations.shape
    components = templates.shape[-1]
    weights = noise.sample_weights(innovations)
    precision = noise.window_precision(innovations, weights)[..., :components]
    lagged = _lags((innovations @ precision) * weights[..., None])
    flat = templates.reshape(*templates.shape[:2], -1)
    agreement = flat @ lagged.mT @ _interpolation(rate)
    weighted = (templates.reshape(len(templates), -1, components) @ precision[:, :components]).reshape(
        trials, templates.shape[1], -1
    )
    energy = np.matvec(weighted * flat, np.repeat(weights, components, axis=1))
    return _over_gains(agreement, energy[..., None], samples + noise.WINDOW_PRIOR)


def log_sum(values: Floats, axis: int) -> Floats:
    """The logarithm of the sum of the exponentials."""
    peak = values.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(values - peak).sum(axis=axis)) + peak.squeeze(axis))


def _over_gains(agreement: Floats, energy: Floats, freedom: float) -> Floats:
    """Student's rather than Gauss's likelihood, since the covariance came from the window itself."""
    gains = _GAINS[:, None, None, None]
    explained = (2 * gains * agreement - gains**2 * energy) / freedom
    ratios = -freedom / 2 * np.log1p(-np.minimum(explained, 0.99))
    return log_sum(ratios + _GAIN_PRIOR[:, None, None, None], axis=0)


def _lags(signals: Floats) -> Floats:
    """(trials, samples, components) read early and late: (trials, lags, samples * components)."""
    trials, samples, components = signals.shape
    padded = np.zeros((trials, samples + 2 * _REACH, components))
    padded[:, _REACH:-_REACH] = signals
    windows = np.lib.stride_tricks.sliding_window_view(
        padded.reshape(trials, -1), samples * components, axis=1
    )
    return np.ascontiguousarray(windows[:, ::components])


@lru_cache(maxsize=8)
def _interpolation(rate: float) -> Floats:
    distance = np.arange(-_REACH, _REACH + 1)[:, None] - DELAYS * rate
    return np.asarray(np.sinc(distance) * np.exp(-((distance / 6) ** 2)))
