"""The acquisition process: from the amplifier's stream to the ring and the recording."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import pylsl

from vepbci.devices.amplifier import AmplifierInlet
from vepbci.devices.discovery import find_amplifier, find_own, simulator_source
from vepbci.devices.priority import raise_priority
from vepbci.errors import SessionError
from vepbci.recording.recorder import Recorder
from vepbci.recording.streams import FRAMES, MARKERS
from vepbci.session.messages import Flowing, Publishing, Record, RingMade, Samples, StreamFound
from vepbci.session.ring import Ring
from vepbci.session.worker import DECODER, OUTPUTS, STAGE, Stopped, Worker

_EEG = "eeg"
_LONGEST_SILENCE = 5.0
_PULL_TIMEOUT = 0.1
_SIMULATOR_TIMEOUT = 20.0
_LAST_WORDS = 1.5  # How long the stage may take to send its last markers.


def serve(worker: Worker) -> None:
    raise_priority()
    publishing = worker.expect(Publishing)
    headers = {MARKERS: publishing.markers, FRAMES: publishing.frames}
    if worker.plan.rig.decisions is not None:  # BCI2000 has the EEG, and records it.
        with _recording(worker, headers) as recorder:
            worker.tell(StreamFound("BCI2000", 0.0, ()))
            worker.tell(Flowing())
            while True:
                list(worker.messages(_PULL_TIMEOUT))
                recorder.check()
        return
    inlet = _connect(worker)
    eeg = [index for index, channel in enumerate(inlet.channels) if channel.is_eeg]
    worker.tell(StreamFound(inlet.name, inlet.fs, tuple(inlet.channels[index].label for index in eeg)))
    ring = Ring(worker.expect(RingMade))
    with _recording(worker, {_EEG: inlet.header, **headers}) as recorder:
        _pump(worker, inlet, eeg, ring, recorder)


@contextmanager
def _recording(worker: Worker, headers: dict[str, str]) -> Iterator[Recorder]:
    with closing(Recorder(worker.folder.recording, headers, pylsl.local_clock)) as recorder:
        worker.links.divert = lambda message: _record(recorder, message)
        try:
            yield recorder
        except Stopped:
            _await_stage(worker)


def _connect(worker: Worker) -> AmplifierInlet:
    rig = worker.plan.rig
    if worker.plan.simulated:
        found = find_own("source_id", simulator_source(worker.folder.path), _SIMULATOR_TIMEOUT)
    else:
        found = find_amplifier(rig.amplifier, rig.network, worker.check)
    return AmplifierInlet(found, rig.amplifier)


def _record(recorder: Recorder, message: Any) -> Any:
    if not isinstance(message, Record):
        return message
    recorder.add(message.stream, [message.time], [message.value])
    return None


def _pump(worker: Worker, inlet: AmplifierInlet, eeg: list[int], ring: Ring, recorder: Recorder) -> None:
    heard, flowing = pylsl.local_clock(), False
    while True:
        times, values = inlet.pull(_PULL_TIMEOUT)
        now = pylsl.local_clock()
        if len(times):
            ring.write(times, values[:, eeg])
            for process in (DECODER, OUTPUTS):
                worker.links.send(process, Samples(now))
            recorder.add(_EEG, times, values)
            heard = now
            if not flowing:
                flowing = True
                worker.tell(Flowing())
        elif now - heard > (
            _LONGEST_SILENCE if flowing else max(_LONGEST_SILENCE, worker.plan.rig.amplifier.timeout)
        ):
            raise SessionError(
                f"The stream '{inlet.name}' has sent no EEG for {now - heard:.0f} s. "
                "Check the amplifier's power, its cable or radio, and its connector program."
            )
        recorder.check()
        worker.check()


def _await_stage(worker: Worker) -> None:
    deadline = time.monotonic() + _LAST_WORDS
    while STAGE not in worker.gone and (left := deadline - time.monotonic()) > 0:
        if (received := worker.links.receive(left)) is not None and received[0] == STAGE:
            return  # All else from the stage is diverted, so this is the end of its link.
