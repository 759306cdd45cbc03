"""Listens to the rig's amplifier, and keeps what the doctor judges it by."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import pylsl

from vepbci.devices.source import Block, Source
from vepbci.devices.timeline import Gap
from vepbci.recording.streams import Channel, read_note
from vepbci.recording.windows import Floats

_KEPT = 30.0  # Seconds of EEG by which the channels are judged.


@dataclass
class Heard:
    """Times are in seconds. `onsets` names what the `edges` come from, and `blocks` are (samples, channels)."""

    name: str
    fs: float
    channels: list[Channel]
    onsets: str | None = None
    stand_in: bool = False
    true_rate: float = 0.0
    jitter: float = 0.0
    clock_error: float = 0.0
    lag: float = math.inf
    """The least by which a sample's time lay before its arrival."""
    silence: float = 0.0
    """Since the last sample."""
    samples: int = 0
    invalid: int = 0
    """Samples in which no EEG channel holds a number."""
    gaps: list[Gap] = field(default_factory=list)
    edges: list[float] = field(default_factory=list)
    blocks: deque[Floats] = field(default_factory=deque)

    @property
    def eeg(self) -> list[Channel]:
        return [channel for channel in self.channels if channel.is_eeg]

    def microvolts(self) -> Floats:
        """The latest EEG, as (channels, samples)."""
        values = np.vstack(self.blocks)[:, [channel.is_eeg for channel in self.channels]]
        return (values * [channel.microvolts for channel in self.eeg]).T


class Listener:
    def __init__(self, source: Source) -> None:
        stand_in = read_note(source.header, "origin") is not None
        self.heard = Heard(source.name, source.fs, source.channels, source.onsets, stand_in)
        self._source = source
        self._eeg = [channel.is_eeg for channel in source.channels]
        self._arrived: float = pylsl.local_clock()
        self._held = 0

    def listen(self, timeout: float) -> None:
        source, heard = self._source, self.heard
        block, now = source.pull(timeout), pylsl.local_clock()
        if len(block.times):
            self._arrived, heard.lag = now, min(heard.lag, now - float(block.times[-1]))
        heard.silence = now - self._arrived
        heard.true_rate, heard.jitter, heard.clock_error = source.true_rate, source.jitter, source.clock_error
        self._keep(block)

    def close(self) -> None:
        self._keep(self._source.close())

    def _keep(self, block: Block) -> None:
        heard = self.heard
        heard.gaps += block.gaps
        heard.edges += block.edges
        if not len(block.times):
            return
        heard.samples += len(block.times)
        heard.invalid += int(np.sum(~np.isfinite(block.values[:, self._eeg]).any(axis=1)))
        heard.blocks.append(block.values)
        self._held += len(block.times)
        while self._held - len(heard.blocks[0]) > _KEPT * heard.fs:
            self._held -= len(heard.blocks.popleft())
