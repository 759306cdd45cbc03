"""One trial on the stage: cue, onset, stimulation, offset, and the decoder's answer."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from vepbci.display.view import View
from vepbci.errors import SessionError
from vepbci.session.messages import Decision, NewPrior, Offset, Onset, PriorTaken, Spoiled
from vepbci.session.presenter import Presenter
from vepbci.session.worker import DECODER, Worker

Prior = Sequence[float] | None

_ANSWER_TIMEOUT = 4.0
_MOST_SPOILED = 5


class Trials:
    """Runs trials and talks to the decoder. It knows nothing of apps, blocks or scores."""

    def __init__(self, worker: Worker, presenter: Presenter) -> None:
        self._worker, self._presenter = worker, presenter
        self._mark = presenter.publisher.mark
        self._timing = worker.plan.paradigm.trial
        self._number = 0
        self._spoiled_in_a_row = 0

    def cue(self, view: View, target: int | None, **details: Any) -> None:
        """Leaves time to move the gaze. `target`, if there is one, is announced as the one to look at."""
        shown = self._presenter.rest(view)
        self.announce(shown, target, **details)
        self._presenter.hold(view, self._timing.cue - 1 / self._presenter.refresh_rate)

    def announce(self, time: float, target: int | None, **details: Any) -> None:
        if target is not None:
            self._mark(time, "cue", target=target, **details)

    def record(self, view: View) -> bool:
        """A calibration trial, at its full length. Returns whether its EEG is whole."""
        seconds = self._timing.stimulation
        with self._stimulation(view, None, duration=seconds):
            self._presenter.stimulate_for(view, seconds)
        return self._await(view) is not None

    def decide(self, view: View, prior: Prior) -> Decision | None:
        """Stimulates until the decoder answers. None if the EEG was not whole."""
        with self._stimulation(view, prior):
            self._presenter.stimulate_for(view, self._timing.stimulation, until=self._answered)
        return self._await(view)

    def decisions(
        self, view: Callable[[], View], prior: Prior, seconds: float = math.inf
    ) -> Iterator[Decision | None]:
        """Stimulates without pause. After every frame it gives the decision that has come, or None."""
        try:
            with self._stimulation(view(), prior, continuous=True) as onset:
                while self._presenter.stimulate(view()) < onset + seconds:
                    answer = self._answer()
                    yield answer if isinstance(answer, Decision) else None
        finally:
            self._worker.links.send(DECODER, Offset(self._number))

    def change_prior(self, prior: Prior) -> None:
        self._worker.links.send(DECODER, NewPrior(_as_tuple(prior)))

    @contextmanager
    def _stimulation(self, view: View, prior: Prior, **details: Any) -> Iterator[float]:
        self._number += 1
        self._presenter.inbox.clear()
        onset = self._presenter.stimulate(view)
        self._mark(onset, "onset", trial=self._number, prior=_as_tuple(prior), **details)
        self._worker.links.send(DECODER, Onset(self._number, onset, _as_tuple(prior)))
        try:
            yield onset
        finally:
            self._mark(self._presenter.darken(view), "offset")

    def _answered(self) -> bool:
        return any(self._answers(message) for message in self._presenter.inbox)

    def _answers(self, message: Any) -> bool:
        return isinstance(message, Decision | Spoiled) and message.number == self._number

    def _answer(self) -> Decision | Spoiled | None:
        inbox = self._presenter.inbox
        while inbox:
            message = inbox.popleft()
            if isinstance(message, PriorTaken):
                self._mark(self._presenter.now, "prior", prior=message.prior, start=message.start)
            elif self._answers(message):
                return message
        return None

    def _await(self, view: View) -> Decision | None:
        """The last samples of a trial arrive a little after its offset."""
        if not self._answered():
            self._presenter.hold(view, _ANSWER_TIMEOUT, until=self._answered)
        answer = self._answer()
        if isinstance(answer, Decision):
            self._spoiled_in_a_row = 0
            return answer
        self._discard("gap" if answer else "late")
        return None

    def _discard(self, reason: str) -> None:
        self._worker.links.send(DECODER, Offset(self._number))
        self._mark(self._presenter.now, "discarded", reason=reason)
        self._spoiled_in_a_row += 1
        trouble = "had samples missing" if reason == "gap" else f"had not come {_ANSWER_TIMEOUT:g} s after it"
        if self._spoiled_in_a_row >= _MOST_SPOILED:
            raise SessionError(
                f"{_MOST_SPOILED} trials in a row were lost; the EEG of the last {trouble}. Check the amplifier's "
                "cable or radio, and that its connector stamps samples with the LSL clock."
            )
        self._worker.notice(f"The EEG of a trial {trouble}, so the trial is repeated.")


def _as_tuple(prior: Prior) -> tuple[float, ...] | None:
    return None if prior is None else tuple(map(float, prior))
