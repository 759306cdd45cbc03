"""Watches over the amplifier during a session, and says what goes wrong with it."""

import numpy as np

from vepbci.devices.source import Block, Source
from vepbci.devices.timeline import Gap
from vepbci.errors import SessionError
from vepbci.recording.quality import channel_quality, unit_advice
from vepbci.recording.windows import Floats
from vepbci.session.messages import Flowing, Outage, Serving
from vepbci.session.worker import STAGE, Worker

_OUTAGE = 2.0  # Seconds with no EEG after which trials wait. A Cyton's bursts can be 0.9 s apart.
_SHORTEST_WAIT = 5.0
_RECOVERY = 1.5  # Seconds of EEG before they go on.
_JUDGED = (2.0, 4.0)  # The seconds by which channels are judged, once the amplifier's filters have settled.
_RATE_KNOWN = 15.0
_RATE_TOLERANCE = 0.01
_CHECK = "Check the amplifier's power, its cable or radio, and its connector program."


class Vigil:
    def __init__(self, worker: Worker, source: Source) -> None:
        self._worker, self._source = worker, source
        self._eeg = [channel for channel in source.channels if channel.is_eeg]
        self._heard: float | None = None
        self._waiting = False
        self._received = self._recovered = self._invalid = 0
        self._judged: list[Floats] = []
        self._told: set[str] = set()

    def keep(self, now: float, block: Block, times: Floats, eeg: Floats) -> None:
        """`times` and `eeg` are those samples of `block` that hold numbers. Raises if none come for too long."""
        self._heard = self._heard or now
        for text in block.notices:
            self._tell_once(text)
        for gap in block.gaps:
            self._report(gap)
        self._invalid += len(block.times) - len(times)
        if len(times):
            self._heard = now
            self._flowing(times, eeg)
        else:
            self._silent(now - self._heard)

    def _flowing(self, times: Floats, eeg: Floats) -> None:
        fs, before = self._source.fs, self._received
        self._received += len(times)
        if not before:
            self._worker.tell(Serving("eeg", self._source.uid))
            self._worker.tell(Flowing())
        if self._invalid:
            self._worker.links.send(STAGE, Gap(float(times[0]), self._invalid / fs, "nan"))
            self._tell_once(
                f"The stream '{self._source.name}' sent NaN in place of EEG for a while. {_CHECK}"
            )
            self._invalid = 0
        if self._waiting and self._received - self._recovered > _RECOVERY * fs:
            self._waiting = False
            self._worker.tell(Serving("eeg", self._source.uid))
            self._worker.links.send(STAGE, Outage(False))
            self._worker.notice("The EEG is back, and the session goes on.")
        for index in np.flatnonzero(~np.isfinite(eeg).all(axis=0)):
            self._tell_once(
                f"{self._eeg[index].label} sends NaN, so decoding does without it while that lasts."
            )
        if before < _JUDGED[1] * fs and self._received > _JUDGED[0] * fs and not self._worker.plan.simulated:
            self._judge(eeg)
        if before < _RATE_KNOWN * fs <= self._received:
            self._check_rate()

    def _silent(self, seconds: float) -> None:
        sent = "only NaN" if self._invalid else "no EEG"
        patience = max(_SHORTEST_WAIT, self._worker.plan.rig.amplifier.timeout)
        if seconds > patience:
            raise SessionError(
                f"The stream '{self._source.name}' has sent {sent} for {seconds:.0f} s. {_CHECK}"
            )
        if seconds > _OUTAGE and self._received:
            self._recovered = self._received
            if not self._waiting:
                self._waiting = True
                self._worker.links.send(STAGE, Outage(True))
                self._worker.notice(
                    f"The stream '{self._source.name}' sends {sent}. The session waits {patience:g} s for it. {_CHECK}"
                )

    def _report(self, gap: Gap) -> None:
        self._worker.links.send(STAGE, gap)
        what = "lost samples" if gap.cause == "lost" else "had a jump in its timestamps, which was corrected"
        self._tell_once(f"The stream '{self._source.name}' {what}. The recording marks each such gap.")

    def _judge(self, eeg: Floats) -> None:
        self._judged.append(eeg)
        if self._received >= _JUDGED[1] * self._source.fs:
            microvolts = (np.vstack(self._judged) * [channel.microvolts for channel in self._eeg]).T
            qualities = channel_quality(microvolts, self._source.fs, [channel.label for channel in self._eeg])
            self._judged.clear()
            if advice := unit_advice(qualities) or " ".join(q.advice for q in qualities if q.advice):
                self._tell_once(advice)

    def _check_rate(self) -> None:
        if abs(self._source.true_rate / self._source.fs - 1) > _RATE_TOLERANCE:
            self._tell_once(
                f"The stream '{self._source.name}' declares {self._source.fs:g} Hz and delivers "
                f"{self._source.true_rate:.4g} Hz, so frequencies will seem shifted. Set the rate in its connector."
            )

    def _tell_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._worker.notice(text)
