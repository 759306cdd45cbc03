"""The decoder process: from the ring to decisions. It is told of onsets and priors, and never of cues."""

import gc
from importlib import import_module

from vepbci.devices.priority import raise_priority
from vepbci.recording.windows import GapError
from vepbci.session.messages import Decision, Offset, Onset, Prepare, Prepared, Samples, Spoiled
from vepbci.session.ring import Ring
from vepbci.session.worker import STAGE, Worker

_IDLE = 0.1


class Checker:
    """In a calibration there is nothing to decide. It answers once a trial's EEG has all come."""

    def __init__(self, worker: Worker, prepare: Prepare) -> None:
        self.prepared = Prepared()
        self._worker = worker
        assert prepare.ring is not None
        self._ring = Ring(prepare.ring)
        self._fs = prepare.stream.fs
        self._onset: Onset | None = None
        self._arrived = 0.0

    def serve(self) -> None:
        while True:
            for message in self._worker.messages(_IDLE):
                self._take(message)
            self._watch()
            if (onset := self._onset) is not None:
                try:
                    self._advance(onset)
                except GapError:
                    self._worker.links.send(STAGE, Spoiled(onset.number))
                    self._onset = None

    def _watch(self) -> None:
        """What is done whether or not the stimuli are on."""

    def _take(self, message: object) -> None:
        if isinstance(message, Samples):
            self._arrived = message.arrived
        elif isinstance(message, Onset):
            self._onset = message
        elif isinstance(message, Offset):
            self._onset = None

    def _advance(self, onset: Onset) -> None:
        seconds = self._worker.plan.paradigm.trial.stimulation
        if self._ring.window(onset.time, round(seconds * self._fs)) is not None:
            self._worker.links.send(STAGE, Decision(onset.number, None, (), (0.0, seconds), self._arrived))
            self._onset = None


def serve(worker: Worker) -> None:
    if worker.plan.rig.decisions is not None:
        import_module("vepbci.session.remote").relay(worker)
        return
    # A calibration starts sooner without the decoders' libraries; a run loads them while it waits.
    kind = import_module("vepbci.session.deciding").Decider if worker.plan.kind == "run" else Checker
    follower = kind(worker, worker.expect(Prepare))
    raise_priority()
    gc.freeze()  # Keeps a full collection of the libraries' objects out of some later decision.
    worker.tell(follower.prepared)
    follower.serve()
