"""Reads XDF recordings, ours and LabRecorder's."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyxdf

from vepbci.errors import InputError
from vepbci.recording.folders import RunFolder
from vepbci.recording.streams import MARKERS, Channel, complete_channels
from vepbci.recording.windows import Continuous, Floats

if TYPE_CHECKING:
    import mne

Event = dict[str, Any]


@dataclass(frozen=True)
class Recording:
    """The EEG stream, with `data` as (channels, samples) in its own units, and all text markers."""

    data: Floats
    times: Floats
    fs: float
    channels: tuple[Channel, ...]
    markers: tuple[tuple[float, str], ...]

    @property
    def eeg_labels(self) -> tuple[str, ...]:
        return tuple(channel.label for channel in self.channels if channel.is_eeg)

    def eeg(self, labels: tuple[str, ...]) -> Continuous:
        rows = [[channel.label for channel in self.channels].index(label) for label in labels]
        return Continuous(self.data[rows], np.maximum.accumulate(self.times), self.fs)

    def events(self) -> list[tuple[float, Event]]:
        """vepbci's own markers, in the order in which they were sent."""
        parsed = ((time, _as_event(text)) for time, text in self.markers)
        return [(time, event) for time, event in parsed if event is not None]


def _as_event(text: str) -> Event | None:
    try:
        event = json.loads(text)
    except ValueError:
        return None
    return event if isinstance(event, dict) and "event" in event else None


def load_xdf(path: Path) -> Recording:
    if not path.is_file():
        raise InputError(f"There is no recording at {path}. Name an .xdf file or the folder of a run.")
    try:
        with path.open("rb") as file:
            streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    except Exception as error:  # pyxdf lets through whatever a damaged file causes.
        raise InputError(f"{path} is not a readable XDF recording ({error}). Check the file.") from None
    sampled = [
        s for s in streams if _field(s["info"], "channel_format") != "string" and len(s["time_stamps"])
    ]
    sampled = [s for s in sampled if float(_field(s["info"], "nominal_srate")) > 0]
    if not sampled:
        raise InputError(
            f"{path} holds no EEG samples. The session may have ended before the amplifier sent any."
        )
    eeg = max(sampled, key=lambda s: (_field(s["info"], "type").upper() == "EEG", s["time_series"].size))
    texts = [s for s in streams if _field(s["info"], "channel_format") == "string"]
    texts.sort(key=lambda s: _field(s["info"], "name") != MARKERS)
    markers = [
        (float(t), row[0]) for s in texts for t, row in zip(s["time_stamps"], s["time_series"], strict=True)
    ]
    fs = float(_field(eeg["info"], "nominal_srate"))
    return Recording(eeg["time_series"].T, eeg["time_stamps"], fs, _channels(eeg["info"]), tuple(markers))


def _field(node: Any, *names: str) -> Any:
    """pyxdf gives XML as dicts of lists."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _channels(info: Any) -> tuple[Channel, ...]:
    listed = (_field(info, "desc", "channels") or {}).get("channel", [])
    described = [Channel(*(_field(node, key) for key in ("label", "type", "unit"))) for node in listed]
    return tuple(complete_channels(described, int(_field(info, "channel_count"))))


def read_recording(path: str | Path) -> "mne.io.BaseRaw":
    """A recording, or a run's folder, as an `mne.io.Raw`: EEG in volts, and markers as annotations."""
    import mne

    path = Path(path).expanduser()
    recording = load_xdf(RunFolder(path).recording if path.is_dir() else path)
    channels = recording.channels
    scale = np.array([channel.microvolts * 1e-6 if channel.is_eeg else 1.0 for channel in channels])
    kinds = ["eeg" if channel.is_eeg else "misc" for channel in channels]
    info = mne.create_info([channel.label for channel in channels], recording.fs, kinds)
    raw = mne.io.RawArray(recording.data * scale[:, None], info, verbose="error")
    if recording.markers:
        times, texts = zip(*recording.markers, strict=True)
        # Through the samples' own times, so that neither drift nor a gap moves a marker off its sample.
        samples = np.interp(times, np.maximum.accumulate(recording.times), np.arange(len(recording.times)))
        raw.set_annotations(mne.Annotations(samples / recording.fs, 0.0, texts), verbose="error")
    return raw
