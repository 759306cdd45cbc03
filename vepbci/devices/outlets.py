"""The LSL streams that vepbci itself serves."""

import socket
from collections.abc import Sequence

import pylsl

from vepbci.paradigm import Paradigm
from vepbci.recording.streams import FRAME_COLUMNS, FRAMES, MARKERS, Channel


def open_outlet(
    name: str, kind: str, channels: Sequence[Channel], source_id: str, fs: float = 0.0, text: bool = False
) -> pylsl.StreamOutlet:
    info = pylsl.StreamInfo(name, kind, len(channels), fs, "string" if text else "float32", source_id)
    group = info.desc().append_child("channels")
    for channel in channels:
        node = group.append_child("channel")
        for key in ("label", "type", "unit"):
            node.append_child_value(key, getattr(channel, key))
    return pylsl.StreamOutlet(info)


def _source(name: str, participant: str) -> str:
    """The same from one of a participant's sessions to the next, so that listeners reconnect by themselves."""
    plain = "".join(letter if letter.isascii() and letter.isalnum() else "-" for letter in participant)
    return f"{name}:{plain}@{socket.gethostname()}"


def marker_outlet(participant: str) -> pylsl.StreamOutlet:
    return open_outlet(
        MARKERS, "Markers", [Channel("event", "Markers")], _source(MARKERS, participant), text=True
    )


def frame_outlet(paradigm: Paradigm, participant: str) -> pylsl.StreamOutlet:
    parts = ("a", "b") if paradigm.kind == "pair" else ("",)
    levels = [f"level{index}{part}" for index in range(len(paradigm.stimuli)) for part in parts]
    channels = [Channel(label, "Frames") for label in (*FRAME_COLUMNS, *levels)]
    return open_outlet(FRAMES, "Frames", channels, _source(FRAMES, participant))
