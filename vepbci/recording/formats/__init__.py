"""Opens recordings as `mne.io.Raw`."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vepbci.recording.folders import RunFolder
from vepbci.recording.reader import load_xdf

if TYPE_CHECKING:
    import mne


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
