"""The simulator process: an amplifier like any other, which knows the session only by its LSL streams."""

import json
import math
from xml.etree import ElementTree

import numpy as np
import pylsl
from pylsl.util import LostError

from vepbci.devices.discovery import SIMULATOR, find_own, simulator_source
from vepbci.devices.outlets import open_outlet
from vepbci.devices.priority import raise_priority
from vepbci.paradigm.screen import Screen
from vepbci.recording.folders import RunFolder
from vepbci.recording.streams import FRAME_COLUMNS, Channel
from vepbci.session.messages import Begin, Publishing, Stop
from vepbci.session.plan import Plan
from vepbci.session.worker import Worker
from vepbci.simulation.participant import Participant
from vepbci.simulation.replay import ReplayedParticipant, ReplaySet
from vepbci.simulation.synthetic import SyntheticParticipant

_CONNECT_TIMEOUT = 20.0
_PATIENCE = 0.5
"""EEG for a moment can only be made once the flips up to it are known. With no flip for this long, it goes on."""


def serve(worker: Worker) -> None:
    raise_priority()
    plan = worker.plan
    replay = None if plan.replay is None else ReplaySet.load(plan.replay, plan.paradigm)
    participant = _synthetic(plan) if replay is None else ReplayedParticipant(replay, plan.seed)
    if plan.kind == "calibrate" and isinstance(participant, ReplayedParticipant):
        participant.keep_to(worker.folder.replayed)
    channels = [Channel(label, "EEG", "microvolts") for label in participant.channels]
    outlet = open_outlet(SIMULATOR, "EEG", channels, simulator_source(worker.folder.path), participant.fs)
    publishing = worker.expect(Publishing)
    markers, frames = _subscribe(publishing.markers), _subscribe(publishing.frames)
    try:
        _amplify(worker, participant, outlet, markers, frames)
    except LostError:  # The stage has ended. The supervisor will say why, and end this process in its turn.
        worker.expect(Stop)


def _amplify(
    worker: Worker,
    participant: Participant,
    outlet: pylsl.StreamOutlet,
    markers: pylsl.StreamInlet,
    frames: pylsl.StreamInlet,
) -> None:
    start, made = pylsl.local_clock() - _PATIENCE, 0
    while True:
        for message in worker.messages():
            if (
                isinstance(message, Begin)
                and message.prepared.model
                and isinstance(participant, ReplayedParticipant)
            ):
                participant.keep_back(RunFolder(message.prepared.model.parent).replayed)
        known = _watch(participant, markers, frames, len(worker.plan.paradigm.stimuli))
        if (due := math.floor((known - start) * participant.fs)) > made:
            times = start + np.arange(made, due) / participant.fs
            outlet.push_chunk(participant.samples(times).astype(np.float32), times.tolist())
            made = due


def _synthetic(plan: Plan) -> Participant:
    assert plan.rig.simulator is not None
    return SyntheticParticipant(plan.paradigm, Screen.assumed(plan.rig.screen), plan.rig.simulator, plan.seed)


def _subscribe(header: str) -> pylsl.StreamInlet:
    uid = ElementTree.fromstring(header).findtext("uid", "")
    inlet = pylsl.StreamInlet(find_own("uid", uid, _CONNECT_TIMEOUT), recover=False)
    inlet.open_stream(_CONNECT_TIMEOUT)
    return inlet


def _watch(
    participant: Participant, markers: pylsl.StreamInlet, frames: pylsl.StreamInlet, stimuli: int
) -> float:
    """Passes on what the stage has published, and returns the time up to which the screen is known."""
    known, timeout = pylsl.local_clock() - _PATIENCE, 0.05
    flips = []
    while (flip := frames.pull_sample(timeout))[0] is not None:
        flips.append(flip)
        timeout = 0.0
    while (marker := markers.pull_sample(0.0))[0] is not None:
        participant.hear(marker[1], json.loads(marker[0][0]))
    for values, time in flips:
        participant.see(time, round(values[0]), np.reshape(values[len(FRAME_COLUMNS) :], (stimuli, -1)))
        known = max(known, time)
    return float(known)
