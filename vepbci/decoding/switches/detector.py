"""Both switches over one stream of samples."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vepbci.decoding.switches.alpha import AlphaSwitch
from vepbci.decoding.switches.blinks import BlinkSwitch
from vepbci.decoding.switches.model import SwitchModel
from vepbci.errors import InputError

Kind = Literal["blink", "eyes-closed"]


class SwitchDetector:
    """Watches raw EEG for the switches that are turned on. It is causal, and any chunking gives the same."""

    def __init__(self, model: SwitchModel, blink: bool = True, alpha: bool = True) -> None:
        self._channels = len(model.channels)
        self._switches: dict[Kind, BlinkSwitch | AlphaSwitch] = {}
        if blink:
            self._switches["blink"] = BlinkSwitch(model.blink, model.fs)
        if alpha:
            self._switches["eyes-closed"] = AlphaSwitch(model.alpha, model.fs)

    def feed(self, chunk: ArrayLike) -> list[tuple[int, Kind]]:
        """What the next samples, (channels, samples), set off. Indices count from the first sample ever fed."""
        samples = np.asarray(chunk, dtype=float)
        if samples.ndim != 2 or len(samples) != self._channels:
            raise InputError(f"The switches take ({self._channels} channels, samples), not {samples.shape}.")
        if not samples.size:
            return []
        return sorted(
            (index, kind) for kind, switch in self._switches.items() for index in switch.feed(samples)
        )
