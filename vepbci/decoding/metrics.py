"""How good a run of selections is."""

import math

import numpy as np

from vepbci.decoding.arrays import Floats, Integers
from vepbci.errors import InputError


def bits_per_minute(n_targets: int, accuracy: float, seconds_per_selection: float) -> float:
    """Wolpaw's information transfer rate. `accuracy` is 0 to 1; at or below chance the rate is 0."""
    if n_targets < 1 or not 0 <= accuracy <= 1 or not seconds_per_selection > 0:
        raise InputError(
            "A bit rate needs at least one target, an accuracy from 0 to 1 and a time above zero, "
            f"not {n_targets}, {accuracy} and {seconds_per_selection}."
        )
    if accuracy <= 1 / n_targets:
        return 0.0
    bits = math.log2(n_targets) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_targets - 1))
    return max(bits, 0.0) * 60 / seconds_per_selection


def confusions(true: Integers, chosen: Integers, n_targets: int) -> Integers:
    """Counts with a row for each true target and a column for each chosen one; no-control comes last."""
    counts = np.zeros((n_targets + 1, n_targets + 1), dtype=int)
    np.add.at(counts, (true, chosen), 1)
    return counts


def area_under_curve(positive: Floats, negative: Floats) -> float:
    """How often a value of `positive` exceeds one of `negative`; ties count half."""
    return float((np.sign(positive[:, None] - negative).mean() + 1) / 2)
