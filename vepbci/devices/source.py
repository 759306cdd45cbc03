"""An amplifier as a session needs it: true sample times, gaps, onset edges, and a way back after a restart."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pylsl

from vepbci.devices.amplifier import AmplifierInlet, MarkerInlet
from vepbci.devices.discovery import find_amplifier, find_markers, visible_amplifiers
from vepbci.devices.edges import LightEdges, MarkerTimes, TriggerEdges
from vepbci.devices.timeline import Gap, Timeline
from vepbci.errors import InputError, SessionError, suggest
from vepbci.paradigm.rig import Rig
from vepbci.recording.streams import is_auxiliary, mark_fitted
from vepbci.recording.windows import Floats

_USUAL_LABELS = {"photodiode": r"photo ?diode", "trigger": r"trig(ger)?s?|digital ios?|sti ?\d+|stim"}
_LOOK_AGAIN = 2.0  # Seconds of silence after which a restarted connector is looked for.
_LARGEST_EXACT = 2**24  # Above this, a counter in float32 skips by itself.


@dataclass(frozen=True)
class Block:
    """`values` is (samples, channels), perhaps with no sample. All times are on the LSL clock."""

    times: Floats
    values: Floats
    edges: tuple[float, ...] = ()
    gaps: tuple[Gap, ...] = ()
    notices: tuple[str, ...] = ()
    markers: tuple[tuple[float, str], ...] = ()
    """Of the connector's own trigger stream."""


class Source:
    """Finds the rig's amplifier, unless it was `found` already. `waiting` is called often meanwhile."""

    def __init__(
        self, rig: Rig, waiting: Callable[[], object] = lambda: None, found: pylsl.StreamInfo | None = None
    ) -> None:
        self._amplifier, self._may_restart = rig.amplifier, found is None
        found = find_amplifier(rig.amplifier, rig.network, waiting) if found is None else found
        self._inlet = AmplifierInlet(found, rig.amplifier)
        self.name, self.fs, self.channels = self._inlet.name, self._inlet.fs, self._inlet.channels
        self.uid: str = found.uid()
        self.header = mark_fitted(self._inlet.header)
        light, trigger = timing = self._column("photodiode"), self._column("trigger")
        if trigger is not None and rig.amplifier.photodiode is None:
            light = None  # Nobody has said that it looks at a patch.
        self.auxiliary = tuple(
            channel.label
            for at, channel in enumerate(self.channels)
            if not channel.is_eeg and (is_auxiliary(channel.label) or at in timing)
        )
        """The counters, sensors and triggers, unlike electrodes that the rig leaves out."""
        self._edge_column = trigger if light is None else light
        self._edges = TriggerEdges() if light is None else LightEdges()
        self._markers = self._open_markers(found)
        self.marker_header = self._markers.header if self._markers else None
        triggered = trigger is not None or self._markers is not None
        self.onsets: Literal["photodiode", "trigger"] | None = (
            "photodiode" if light is not None else "trigger" if triggered else None
        )
        """What `Block.edges` come from."""
        self._counter = _Counter([channel.label for channel in self.channels])
        self._timeline, self._marker_times = (
            Timeline(self.fs, time.time() - pylsl.local_clock()),
            MarkerTimes(),
        )
        self._held = np.empty((0, 1 + len(self.channels)))  # Each sample's stamp, and its values.
        self._heard: float | None = None

    @property
    def true_rate(self) -> float:
        return self._timeline.true_rate

    @property
    def jitter(self) -> float:
        """Seconds by which the connector's stamps typically miss the fitted times."""
        return self._timeline.jitter

    @property
    def clock_error(self) -> float:
        """Seconds by which the connector's clock is ahead of LSL's. They are taken off."""
        return self._timeline.clock_error

    def pull(self, timeout: float) -> Block:
        """Returns as soon as there are samples, or after `timeout` seconds; after a second more in an outage."""
        stamps, values = self._inlet.pull(timeout)
        now, first = pylsl.local_clock(), self._heard is None
        if not len(stamps):
            if self._may_restart and now > (self._heard or now) + _LOOK_AGAIN:
                self._look_again()
            return self._block(np.empty(0))
        self._heard = now
        self._held = np.vstack([self._held, np.column_stack([stamps, values])])
        times = self._timeline.add(stamps, now, self._counter.steps(values))
        return self._block(times, (self._clock_warning(),) if first and self.clock_error else ())

    def close(self) -> Block:
        """Returns the samples that were still held back."""
        block = self._block(self._timeline.flush())
        self._inlet.close()
        return block

    def _block(self, times: Floats, notices: tuple[str, ...] = ()) -> Block:
        given, self._held = self._held[: len(times)], self._held[len(times) :]
        stamps, values = given[:, 0], given[:, 1:]
        markers = self._marker_times.feed(stamps, times, self._markers.pull()) if self._markers else []
        if self._edge_column is None:
            edges = [moment for moment, text in markers if text.strip() != "0"]
        else:
            edges = self._edges.feed(times, values[:, self._edge_column]) if len(times) else []
        return Block(times, values, tuple(edges), tuple(self._timeline.take_gaps()), notices, tuple(markers))

    def _clock_warning(self) -> str:
        clock = (
            "in Unix time"
            if self._timeline.unix_time
            else f"by a clock that is {self.clock_error:+.0f} s off"
        )
        return (
            f"The stream '{self.name}' stamps its samples {clock}, and markers use the LSL clock. "
            "vepbci corrects for that. A connector should stamp with LSL's `local_clock`."
        )

    def _column(self, key: str) -> int | None:
        labels, named = [channel.label for channel in self.channels], getattr(self._amplifier, key)
        pattern = _USUAL_LABELS[key] if named is None else re.escape(named)
        found = next((at for at, label in enumerate(labels) if re.fullmatch(pattern, label, re.I)), None)
        if found is None and named is not None and named.lower() != "none":
            raise InputError(
                f"The rig's {key} is the channel '{named}', which the stream '{self.name}' lacks. "
                f"{suggest(named, labels)}"
            )
        return found

    def _open_markers(self, found: pylsl.StreamInfo) -> MarkerInlet | None:
        markers = None if self._amplifier.markers is None else find_markers(self._amplifier.markers, found)
        return None if markers is None else MarkerInlet(markers)

    def _look_again(self) -> None:
        """LSL itself finds a connector again only if it comes back with the same source id."""
        candidates = visible_amplifiers(self._amplifier)
        if len(candidates) != 1 or not self._inlet.needs_replacing_by(candidates[0]):
            return
        inlet = AmplifierInlet(candidates[0], self._amplifier)
        if (inlet.fs, inlet.channels) != (self.fs, self.channels):
            raise SessionError(
                f"The stream '{self.name}' came back with other channels or another sampling rate. "
                "Set the connector up as it was, and start again."
            )
        self._inlet.close()
        self._inlet, self.uid = inlet, candidates[0].uid()
        self._markers = self._markers and (self._open_markers(candidates[0]) or self._markers)


class _Counter:
    """A channel that counts samples tells exactly how many were lost."""

    def __init__(self, labels: list[str]) -> None:
        self._column = next((at for at, label in enumerate(labels) if label.lower() == "counter"), None)
        self._last = np.nan
        self._trust = 0

    def steps(self, values: Floats) -> Floats | None:
        if self._column is None:
            return None
        counts = values[:, self._column]
        steps, self._last = np.diff(counts, prepend=self._last), counts[-1]
        self._trust = min(1000, self._trust + int(np.sum(np.where(steps == 1, 1, -5))))
        # A counter that wraps round or starts anew tells nothing, and the stamps must.
        skips = (steps > 1) & (steps < 10_000) & (counts < _LARGEST_EXACT) & (self._trust > 0)
        return np.where(skips, steps.round(), 1.0)
