"""The decoder process when BCI2000 does the decoding: it only passes decisions on."""

from contextlib import closing

import pylsl

from vepbci.devices.bci2000 import Bci2000Decisions
from vepbci.session.messages import Decision, Offset, Onset, Prepare, Prepared, Samples
from vepbci.session.worker import OUTPUTS, STAGE, Stopped, Worker

_PATIENCE = 0.02


def relay(worker: Worker) -> None:
    assert worker.plan.rig.decisions is not None
    with closing(Bci2000Decisions(worker.plan.rig.decisions, len(worker.plan.paradigm.targets))) as source:
        worker.expect(Prepare)
        worker.tell(Prepared(None, "bci2000", continuous=True))
        try:
            _pass_on(worker, source)
        except Stopped:
            if source.malformed:
                worker.notice(f"{source.malformed} malformed packets from BCI2000 were ignored.")


def _pass_on(worker: Worker, source: Bci2000Decisions) -> None:
    onset, packets = None, 0
    while True:
        target, now = source.receive(_PATIENCE), pylsl.local_clock()
        for message in worker.messages():
            if isinstance(message, Onset | Offset):
                onset = message if isinstance(message, Onset) else None
        if packets != (packets := source.packets):  # BCI2000 stands for both the EEG and the decoder.
            worker.links.send(OUTPUTS, Samples(now))
            worker.show_life()
        if target is not None and onset is not None:
            certain = tuple(float(index == target) for index in range(len(worker.plan.paradigm.targets)))
            worker.links.send(STAGE, Decision(onset.number, target, certain, (now - onset.time, 0.0), now))
