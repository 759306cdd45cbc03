"""The course of a session: calibration blocks, cued trials, or use of an app."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from vepbci.apps import make_app
from vepbci.apps.base import NO_CONTROL
from vepbci.display.view import Card, View
from vepbci.session import schedule
from vepbci.session.messages import Begin, Decision, Tally
from vepbci.session.presenter import Presenter
from vepbci.session.trials import Trials
from vepbci.session.worker import Worker

_SETTLE = 2.2  # Listeners and filters get at least 2 s of EEG before the first cue.
_FAREWELL = 0.6
_MOST_REPEATS = 4  # Of an unsure trial, before its evidence is dropped.
_PATIENCE = 4.0  # Times `trial.stimulation`, for a cued trial under a policy that may stay silent.
_QUESTIONS = {"irritation": "How irritating was that to look at?", "fatigue": "How tired are your eyes?"}


class Protocol:
    def __init__(self, worker: Worker, presenter: Presenter, begin: Begin) -> None:
        self._worker, self._presenter, self._plan = worker, presenter, worker.plan
        self._paradigm, self._timing = self._plan.paradigm, self._plan.paradigm.trial
        self._continuous = begin.prepared.continuous
        self._mark = presenter.publisher.mark
        self._trials = Trials(worker, presenter)
        self._app = make_app(self._paradigm, self._plan.task)
        self._rng = np.random.default_rng([self._plan.seed, self._plan.kind == "run"])
        self._tally = Tally()
        self._started = math.inf
        self._mark(
            presenter.now,
            "session",
            kind=self._plan.kind,
            paradigm=self._paradigm.name,
            labels=self._paradigm.labels,
            refresh_rate=presenter.refresh_rate,
            scale=presenter.arrangements[0].scale,
            decoder=begin.prepared.decoder,
        )

    def run(self) -> None:
        try:
            if self._plan.kind == "calibrate":
                self._blocks(schedule.calibration_blocks(self._paradigm, self._rng), "Calibration")
            elif self._plan.trials is not None:
                self._blocks(
                    schedule.online_blocks(self._paradigm, self._plan.trials, self._rng), "Cued trials"
                )
            else:
                self._use()
        finally:
            self._report()
            self._mark(self._presenter.now, "end", dropped_frames=self._presenter.dropped_frames)
        self._presenter.hold(View(card=Card("Done", "Thank you.")), _FAREWELL)

    def _get_ready(self, title: str, instruction: str) -> None:
        self._presenter.rehearse(self._view())
        self._presenter.hold(View(card=Card(title, instruction, "Escape stops at any time")), _SETTLE)
        self._started = self._presenter.now
        self._report()

    def _blocks(self, blocks: list[schedule.Block], title: str) -> None:
        self._tally = Tally(planned=sum(len(block.cues) for block in blocks))
        self._get_ready(title, "Look at the mark that turns orange, and keep looking until the next one.")
        calibrating = self._plan.kind == "calibrate"
        for number, block in enumerate(blocks):
            if number and (calibrating or self._paradigm.conditions):
                self._pause(number, len(blocks))
            self._take_condition(block.condition)
            for cue in block.cues:
                (self._calibration_trial if calibrating else self._selection)(cue, number)
                self._presenter.hold(self._view(hidden=self._hidden(cue)), self._timing.rest)
            self._rate()

    def _use(self) -> None:
        copying = self._plan.copy is not None
        self._get_ready(
            self._paradigm.title or "Ready", "Copy the grey text." if copying else "Look at what you want."
        )
        self._take_condition(int(self._rng.integers(len(self._presenter.arrangements))))
        if self._continuous:
            return self._use_without_pause()
        while not self._over():
            self._selection(self._app.intention(), None)
            self._presenter.hold(self._view(), self._timing.rest)
        return None

    def _over(self) -> bool:
        """A copy that goes nowhere is given up, as a participant at chance would never finish it."""
        if self._plan.copy is not None and self._tally.trials >= 10 * len(self._plan.copy) + 20:
            self._worker.notice("Too many selections went wrong to finish the text. Calibrate again.")
            return True
        return self._app.finished()

    def _calibration_trial(self, cue: int, block: int) -> None:
        while True:
            view = self._view(cue, self._hidden(cue))
            self._trials.cue(view, cue, block=block)
            if self._trials.record(view):
                return self._count(None, None)

    def _selection(self, wanted: int | None, block: int | None) -> None:
        """One selection, which may take several trials. In a block, `wanted` is shown as the cue."""
        cue = None if block is None else wanted
        view, prior, repeats = self._view(cue, self._hidden(cue)), self._prior(block), 0
        while True:
            self._trials.cue(view, wanted, block=block)
            decision = self._first_decision(view) if self._continuous else self._trials.decide(view, prior)
            if decision is not None and decision.target is not None:
                break
            repeats += decision is not None
            if self._continuous or repeats > _MOST_REPEATS:
                self._mark(self._presenter.now, "undecided")
                return self._count(wanted, None) if wanted is not None else None
            prior = prior if decision is None else decision.probabilities
        self._select(decision)
        shown = replace(self._view(cue, view.hidden), chosen=decision.target)
        self._presenter.hold(shown, self._timing.feedback)
        return self._count(wanted, decision)

    def _prior(self, block: int | None) -> list[float] | None:
        """Cues come in random order, so an app's expectations would only mislead."""
        return self._app.prior() if block is None else None

    def _first_decision(self, view: View) -> Decision | None:
        with closing(
            self._trials.decisions(lambda: view, None, _PATIENCE * self._timing.stimulation)
        ) as frames:
            return next((decision for decision in frames if decision is not None), None)

    def _use_without_pause(self) -> None:
        wanted, prior, view, shown_until = self._app.intention(), self._app.prior(), self._view(), math.inf
        self._trials.cue(view, wanted)
        with closing(self._trials.decisions(lambda: view, prior)) as frames:
            for decision in frames:
                if decision is not None:
                    self._select(decision)
                    self._count(wanted, decision)
                    if self._over():
                        return
                    view = replace(self._view(), chosen=decision.target)
                    wanted, shown_until = self._app.intention(), self._presenter.now + self._timing.feedback
                    self._trials.announce(self._presenter.now, wanted)
                    if prior != (prior := self._app.prior()):
                        self._trials.change_prior(prior)
                elif self._presenter.now > shown_until:
                    view, shown_until = self._view(), math.inf

    def _select(self, decision: Decision) -> None:
        assert decision.target is not None
        self._mark(
            self._presenter.now,
            "decision",
            target=decision.target,
            label=(self._app.scene().labels or self._paradigm.labels)[decision.target],
            probability=round(decision.probabilities[decision.target], 4),
            window=decision.window,
        )
        self._app.select(decision.target)

    def _count(self, wanted: int | None, decision: Decision | None) -> None:
        tally = self._tally
        right = decision is not None and decision.target == wanted
        self._tally = replace(
            tally,
            trials=tally.trials + 1,
            cued=tally.cued + (wanted is not None),
            correct=tally.correct + right,
            seconds=self._presenter.now - self._started,
        )
        self._report(*(() if decision is None else (decision.received - decision.arrived,)))

    def _report(self, *latencies: float) -> None:
        result = tuple(self._app.result().items()) if self._plan.kind == "run" else ()
        dropped = self._presenter.dropped_frames
        self._worker.tell(replace(self._tally, dropped_frames=dropped, latencies=latencies, result=result))

    def _view(self, cue: int | None = None, hidden: frozenset[int] = frozenset()) -> View:
        tally, scene = self._tally, self._app.scene()
        if tally.planned is None:
            return View(scene, cue, hidden=hidden)
        calibrating = self._plan.kind == "calibrate"
        caption = f"{'Calibration' if calibrating else 'Trial'} {min(tally.trials + 1, tally.planned)} of {tally.planned}"
        if tally.cued:
            caption += f"  ·  {tally.correct} of {tally.cued} right"
        if calibrating:
            looking = "" if cue is None else "the cross" if cue == NO_CONTROL else self._paradigm.labels[cue]
            scene = replace(
                scene, text=None if scene.text is None else f"Look at {looking}" if looking else ""
            )
        return View(scene, cue, hidden=hidden, caption=caption, progress=tally.trials / tally.planned)

    def _hidden(self, cue: int | None) -> frozenset[int]:
        arrangement = self._presenter.arrangements[self._presenter.condition]
        return schedule.hidden_targets(arrangement, cue, self._rng)

    def _take_condition(self, index: int) -> None:
        if self._paradigm.conditions:
            self._presenter.condition = index
            self._mark(
                self._presenter.now, "condition", index=index, name=self._paradigm.conditions[index].name
            )

    def _pause(self, done: int, blocks: int) -> None:
        """Counts down. Space goes on at once, and P waits until Space."""
        self._mark(self._presenter.now, "pause")
        end, progress = self._presenter.now + self._timing.pause, self._view().progress
        while (left := end - self._presenter.now) > 0:
            when = (
                "It is waiting for you." if math.isinf(left) else f"The next starts in {math.ceil(left)} s."
            )
            card = Card(
                "Rest your eyes", f"Block {done} of {blocks} is done. {when}", "Space: go on   ·   P: wait"
            )
            self._presenter.rest(View(card=card, progress=progress))
            if "space" in self._presenter.keys:
                return
            if "p" in self._presenter.keys:
                end = math.inf

    def _rate(self) -> None:
        if (rating := self._paradigm.rating) is None:
            return
        keys = {str(value % 10): value for value in range(1, rating.scale + 1)}
        hint = f"Press 1 to {rating.scale}" if rating.scale < 10 else "Press 1 to 9, or 0 for 10"
        card = Card(_QUESTIONS[rating.kind], f"1 is not at all, and {rating.scale} is extremely.", hint)
        patience = min(rating.timeout, 1.0) if self._plan.headless else rating.timeout  # Nobody can answer.
        self._presenter.hold(View(card=card), patience, until=lambda: keys.keys() & set(self._presenter.keys))
        value = next((keys[key] for key in self._presenter.keys if key in keys), None)
        conditions = self._paradigm.conditions
        name = conditions[self._presenter.condition].name if conditions else None
        self._mark(self._presenter.now, "rating", kind=rating.kind, value=value, condition=name)
