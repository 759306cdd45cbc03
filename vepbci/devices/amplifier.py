"""An amplifier's LSL stream, with its channels named and its samples on this computer's clock."""

import socket
from dataclasses import replace

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from vepbci.errors import InputError, SessionError, suggest
from vepbci.paradigm.rig import Amplifier
from vepbci.recording.streams import Channel, read_channels, rewrite_header
from vepbci.recording.windows import Floats

_CONNECT_TIMEOUT = 10.0
_NUMBERS = {
    pylsl.cf_float32: np.float32,
    pylsl.cf_double64: np.float64,
    pylsl.cf_int8: np.int8,
    pylsl.cf_int16: np.int16,
    pylsl.cf_int32: np.int32,
    pylsl.cf_int64: np.int64,
}


class AmplifierInlet:
    """`channels` describes all that the stream carries; those whose `is_eeg` is true are to be decoded."""

    def __init__(self, found: pylsl.StreamInfo, amplifier: Amplifier) -> None:
        self.name: str = found.name()
        self.fs: float = found.nominal_srate()
        if found.channel_format() not in _NUMBERS or self.fs <= 0:
            raise InputError(
                f"The stream '{self.name}' carries text or has no sampling rate, so it is not EEG. "
                "Name the amplifier's EEG stream in the rig."
            )
        self._inlet = pylsl.StreamInlet(found, max_buflen=60, recover=True)
        try:
            header = self._inlet.info(_CONNECT_TIMEOUT).as_xml()
            offset = self._inlet.time_correction(_CONNECT_TIMEOUT)
            self._inlet.open_stream(_CONNECT_TIMEOUT)
        except (LslTimeoutError, LostError):
            raise SessionError(
                f"The stream '{self.name}' is visible but does not answer. Restart its connector, "
                "and let the firewall pass UDP and TCP ports 16571 to 16604."
            ) from None
        # On one computer there is one clock, and measuring the offset would only add noise.
        self._same_clock = found.hostname() == socket.gethostname() and abs(offset) < 0.01
        self.channels = _as_the_rig_says(read_channels(header), amplifier, self.name)
        single = found.channel_format() == pylsl.cf_float32
        self.header = rewrite_header(header, self.channels, "float32" if single else "double64")
        self._buffer = np.empty(
            (max(64, round(self.fs)), len(self.channels)), _NUMBERS[found.channel_format()]
        )

    def pull(self, timeout: float) -> tuple[Floats, Floats]:
        """Times and (samples, channels) values, as soon as there are any; empty after `timeout` seconds."""
        try:
            first, time = self._inlet.pull_sample(timeout)
            if first is None:
                return np.empty(0), np.empty((0, len(self.channels)))
            _, times = self._inlet.pull_chunk(0.0, len(self._buffer), self._buffer)
            offset = 0.0 if self._same_clock else self._inlet.time_correction(_CONNECT_TIMEOUT)
        except (LslTimeoutError, LostError):
            raise SessionError(
                f"The stream '{self.name}' is gone. Check the amplifier and its connector, and start again."
            ) from None
        return np.array([time, *times]) + offset, np.vstack([first, self._buffer[: len(times)]]).astype(float)


def _as_the_rig_says(channels: list[Channel], amplifier: Amplifier, stream: str) -> list[Channel]:
    if amplifier.labels and len(amplifier.labels) != len(channels):
        raise InputError(
            f"The rig gives {len(amplifier.labels)} labels, and the stream '{stream}' has {len(channels)} "
            "channels. Give one label for each under `amplifier: labels`, and choose among them with `channels`."
        )
    labels = amplifier.labels or tuple(channel.label for channel in channels)
    for name in amplifier.channels:
        if name.lower() not in map(str.lower, labels):
            raise InputError(f"The stream '{stream}' has no channel '{name}'. {suggest(name, labels)}")
    wanted = {name.lower() for name in amplifier.channels}
    described = []
    for channel, label in zip(channels, labels, strict=True):
        if label.lower() in wanted or (not wanted and channel.is_eeg):
            described.append(Channel(label, "EEG", amplifier.unit or channel.unit or "microvolts"))
        else:
            described.append(replace(channel, label=label, type="misc" if channel.is_eeg else channel.type))
    if not any(channel.is_eeg for channel in described):
        raise InputError(
            f"The stream '{stream}' calls none of its channels EEG. "
            f"List those to decode under `amplifier: channels` in the rig; it has {', '.join(labels)}."
        )
    return described
