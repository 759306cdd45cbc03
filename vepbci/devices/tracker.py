"""An eye tracker's LSL stream."""

import numpy as np
import pylsl

from vepbci.devices.amplifier import Inlet
from vepbci.devices.timeline import FOREIGN_CLOCK
from vepbci.errors import InputError, suggest
from vepbci.paradigm.rig_gaze import GazeSection
from vepbci.recording.streams import GAZE, read_channels, rewrite_header
from vepbci.recording.windows import Floats


class GazeInlet(Inlet):
    """Gives all channels in the tracker's own units, with x and y first."""

    def __init__(self, found: pylsl.StreamInfo, section: GazeSection) -> None:
        if found.channel_format() == pylsl.cf_string:
            raise InputError(
                f"The stream '{found.name()}' carries text. Name the gaze's under `gaze: stream`."
            )
        super().__init__(found)
        channels = read_channels(self.header)
        first = [
            self._column(name, [channel.label for channel in channels]) for name in (section.x, section.y)
        ]
        if first[0] == first[1]:
            raise InputError("`gaze: x` and `gaze: y` in the rig name the same channel. Name two.")
        self._order = [*first, *(index for index in range(len(channels)) if index not in first)]
        self.header = rewrite_header(self.header, [channels[index] for index in self._order], "float32", GAZE)
        self._clock_error = 0.0

    def pull(self, timeout: float) -> tuple[Floats, Floats]:
        """Times on the LSL clock, and (samples, channels)."""
        stamps, values = self._numbers(timeout, 256)
        if len(stamps) and abs(stamps[-1] - self._clock_error - (now := pylsl.local_clock())) > FOREIGN_CLOCK:
            self._clock_error = stamps[-1] - now
        return stamps - self._clock_error, np.asarray(values[:, self._order], float)

    def _column(self, name: str, labels: list[str]) -> int:
        if name.lower() in (lowered := [label.lower() for label in labels]):
            return lowered.index(name.lower())
        if name.isdecimal() and 1 <= int(name) <= len(labels):
            return int(name) - 1
        raise InputError(
            f"The eye tracker's stream '{self.name}' has {len(labels)} channels, and none is '{name}'. "
            f"Correct `gaze: x` and `gaze: y` in the rig. {suggest(name, labels)}"
        )
