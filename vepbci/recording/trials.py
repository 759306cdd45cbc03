"""Labelled trials, from a run's recording or from an .npz set."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vepbci.errors import InputError
from vepbci.paradigm import Paradigm, load_paradigm
from vepbci.paradigm.frames import DEFAULT_REFRESH_RATE
from vepbci.recording.folders import RunFolder
from vepbci.recording.reader import Event, Recording, load_xdf
from vepbci.recording.windows import Floats, GapError

_NPZ_LAYOUT = "It needs X (trials, channels, samples), y (a target index for each trial) and fs (Hz)."


@dataclass(frozen=True)
class Trials:
    """`X` is (trials, channels, samples) with sample 0 at onset; `y` is a target index, or -1 for no-control.

    `paradigm` is the one stored beside the data, if any.
    """

    X: Floats
    y: NDArray[np.int64]
    blocks: NDArray[np.int64]
    fs: float
    channels: tuple[str, ...]
    refresh_rate: float
    paradigm: Paradigm | None
    conditions: NDArray[np.int64] | None = None
    """Of each trial, as an index into the paradigm's conditions; None if the source tells of none."""
    onsets: Floats | None = None
    """Of each trial, on the recording's clock."""


@dataclass(frozen=True)
class Stimulation:
    """One stretch from onset to offset, with the events that belong to it."""

    onset: float
    offset: float
    marker: Event
    cue: Event | None
    events: tuple[Event, ...]
    """Those that followed, up to the next onset."""
    condition: int | None = None


def read_trials(path: str | Path) -> Trials:
    """The cued trials of a run (its folder or its recording), or those of an .npz set."""
    path = Path(path).expanduser()
    if path.is_dir():
        path = RunFolder(path).recording
    beside = RunFolder(path.parent).paradigm
    paradigm = load_paradigm(beside) if beside.is_file() and path.is_file() else None
    return _from_npz(path, paradigm) if path.suffix.lower() == ".npz" else _from_xdf(path, paradigm)


def session_event(recording: Recording) -> Event:
    """The marker with which a session starts: its refresh rate, channels and model."""
    return next((event for _, event in recording.events() if event["event"] == "session"), {})


def stimulations(recording: Recording) -> Iterator[Stimulation]:
    events = recording.events()
    onsets = [index for index, (_, event) in enumerate(events) if event["event"] == "onset"]
    condition = None
    for earlier, index, later in zip([0, *onsets], onsets, [*onsets[1:], len(events)], strict=False):
        cues = [event for _, event in events[earlier:index] if event["event"] == "cue"]
        for _, event in events[earlier:index]:
            condition = event["index"] if event["event"] == "condition" else condition
        following = events[index + 1 : later]
        offset = next((time for time, event in following if event["event"] == "offset"), recording.times[-1])
        time, marker = events[index]
        cue = cues[-1] if cues else None
        yield Stimulation(time, offset, marker, cue, tuple(event for _, event in following), condition)


def _from_xdf(path: Path, paradigm: Paradigm | None) -> Trials:
    recording = load_xdf(path)
    cued = [
        (trial, trial.cue)
        for trial in stimulations(recording)
        if trial.cue is not None
        and not trial.marker.get("continuous")
        and not any(event["event"] == "discarded" for event in trial.events)
    ]
    # Calibration trials have a planned length. Online ones end when a decision comes, so the shortest counts.
    seconds = min((t.marker.get("duration", t.offset - t.onset) for t, _ in cued), default=0.0)
    eeg, rows = recording.eeg(recording.eeg_labels), []
    for trial, cue in cued:
        with suppress(GapError):
            if (window := eeg.window(trial.onset, max(1, round(seconds * recording.fs)))) is not None:
                rows.append((window, cue["target"], cue.get("block", 0), trial.condition, trial.onset))
    if not rows:
        raise InputError(f"{path} holds no whole cued trial. `vepbci calibrate` records such trials.")
    X, y, blocks, conditions, onsets = (np.array(column) for column in zip(*rows, strict=True))
    refresh_rate = session_event(recording).get("refresh_rate", DEFAULT_REFRESH_RATE)
    marked = None if None in conditions else conditions
    return Trials(X, y, blocks, recording.fs, recording.eeg_labels, refresh_rate, paradigm, marked, onsets)


def _from_npz(path: Path, paradigm: Paradigm | None) -> Trials:
    if not path.is_file():
        raise InputError(f"There is no file at {path}. Check the path.")
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            X, y, fs = file["X"].astype(float), file["y"].astype(np.int64), float(file["fs"].item())
            blocks = file["block"].astype(np.int64) if "block" in file else np.zeros_like(y)
            named = [str(name) for name in file["channels"]] if "channels" in file else None
    except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path} is not a set of trials ({str(error).strip(chr(39))}). {_NPZ_LAYOUT}"
        ) from None
    if X.ndim != 3 or not X.size or y.shape != X.shape[:1] or blocks.shape != y.shape or not fs > 0:
        raise InputError(
            f"{path} has X of shape {X.shape}, y of shape {y.shape} and fs {fs:g}. {_NPZ_LAYOUT}"
        )
    channels = tuple(named or (f"ch{index + 1}" for index in range(X.shape[1])))
    if len(set(channels)) != X.shape[1]:
        raise InputError(
            f"{path} names {len(set(channels))} different channels for {X.shape[1]}. Name each once."
        )
    return Trials(X, y, blocks, fs, channels, DEFAULT_REFRESH_RATE, paradigm)
