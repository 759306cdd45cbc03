"""The default decoder: a Bayesian model of the evoked response that tunes itself."""

from vepbci.decoding.auto.decoder import Auto

__all__ = ["Auto"]
