"""Finds the one LSL stream that a rig means."""

import hashlib
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pylsl

from vepbci.errors import SessionError
from vepbci.paradigm.rig import Amplifier

SIMULATOR = "vepbci-simulator"
_WAVE = 1.0  # LSL needs this long to hear from every stream.


def find_amplifier(
    amplifier: Amplifier, network: str, waiting: Callable[[], object] = lambda: None
) -> pylsl.StreamInfo:
    """Raises `SessionError`, listing what is visible, if no stream or several match. `waiting` is called often."""
    deadline = time.monotonic() + amplifier.timeout
    while True:
        waiting()
        visible = pylsl.resolve_streams(_WAVE)
        matching = [info for info in visible if _matches(info, amplifier)]
        if len(matching) == 1:
            return matching[0]
        if matching:
            raise SessionError(
                f"{len(matching)} LSL streams match {_wanted(amplifier)}:\n{_listing(matching)}\n"
                "Stop all but one, or choose in the rig with `amplifier: {stream: NAME, source_id: ID}`."
            )
        if time.monotonic() > deadline:
            raise SessionError(_not_found(amplifier, network, visible))


def simulator_source(run: Path) -> str:
    """The source id of the simulator of the run in this folder, and of no other."""
    return f"{SIMULATOR}:{hashlib.sha256(os.fsencode(run)).hexdigest()[:16]}"


def find_own(key: str, value: str, timeout: float) -> pylsl.StreamInfo:
    """A stream of this session, by its `uid` or `source_id`."""
    if found := pylsl.resolve_byprop(key, value, 1, timeout):
        return found[0]
    raise SessionError(
        f"LSL did not find vepbci's own streams within {timeout:g} s. "
        "Let the firewall pass UDP and TCP ports 16571 to 16604 on this computer."
    )


def _matches(info: pylsl.StreamInfo, amplifier: Amplifier) -> bool:
    if amplifier.source_id is not None and info.source_id() != amplifier.source_id:
        return False
    if amplifier.stream is not None:
        return bool(info.name() == amplifier.stream)
    # A simulator belongs to the session that started it.
    return amplifier.source_id is not None or (info.type().upper() == "EEG" and info.name() != SIMULATOR)


def _wanted(amplifier: Amplifier) -> str:
    named = (("the name", amplifier.stream), ("the source id", amplifier.source_id))
    return " and ".join(f"{what} '{value}'" for what, value in named if value is not None) or "the type EEG"


def _listing(streams: Sequence[pylsl.StreamInfo]) -> str:
    return "\n".join(
        f"  {s.name()} (type {s.type()}, {s.channel_count()} channels at {s.nominal_srate():g} Hz, "
        f"source id '{s.source_id()}', on {s.hostname()})"
        for s in sorted(streams, key=lambda s: (s.name(), s.source_id()))
    )


def _not_found(amplifier: Amplifier, network: str, visible: Sequence[pylsl.StreamInfo]) -> str:
    others = [info for info in visible if not info.name().startswith("vepbci-")]
    seen = f"Visible streams:\n{_listing(others)}\n" if others else "No other stream is visible. "
    reach = (
        "If it runs on another computer, write `network: lab` in the rig"
        if network == "machine"
        else "With `network: lab`, both computers must be on one network"
    )
    return (
        f"No LSL stream with {_wanted(amplifier)} appeared within {amplifier.timeout:g} s. {seen}"
        "Start the amplifier's LSL connector, and name its stream in the rig: `amplifier: {stream: NAME}`. "
        f"{reach}, and the firewall must pass UDP and TCP ports 16571 to 16604."
    )
