"""The decoder process of an online run."""

from vepbci.decoding.models import save_model
from vepbci.decoding.selector import Selector
from vepbci.session.choosing import choose_model
from vepbci.session.decoder import Checker
from vepbci.session.looking import looks
from vepbci.session.messages import Decision, NewPrior, Onset, Prepare, Prepared, PriorTaken, Switched, Unsure
from vepbci.session.switching import SwitchWatch
from vepbci.session.worker import OUTPUTS, STAGE, Worker


class Decider(Checker):
    def __init__(self, worker: Worker, prepare: Prepare) -> None:
        super().__init__(worker, prepare)
        model, path = choose_model(worker.plan, prepare.stream, prepare.refresh_rate, worker.notice)
        self._selector = Selector(model, worker.plan.paradigm)
        self._ring.rows = [prepare.stream.channels.index(label) for label in model.channels]
        save_model(model, worker.folder.model)
        self.prepared = Prepared(path, model.decoder.name, self._selector.continuous)
        self._switches = None
        if worker.plan.paradigm.switches.any:
            self._switches = SwitchWatch(worker.plan, prepare.stream, self._ring, worker.notice)

    def _watch(self) -> None:
        self._worker.show_life()
        for kind in self._switches.poll() if self._switches else ():
            self._worker.links.send(STAGE, Switched(kind))

    def _take(self, message: object) -> None:
        super()._take(message)
        if isinstance(message, Onset):
            self._selector.begin(message.prior)
        elif isinstance(message, NewPrior) and (window := self._selector.next_window()) is not None:
            self._selector.set_prior(message.prior)
            self._worker.links.send(STAGE, PriorTaken(message.prior, window[0]))

    def _advance(self, onset: Onset) -> None:
        for look in looks(self._selector, self._ring, onset.time):
            outcome = look.outcome
            if outcome.target is not None or outcome.final:
                probabilities = tuple(outcome.probabilities.tolist())
                decision = Decision(onset.number, outcome.target, probabilities, look.window, self._arrived)
                self._worker.links.send(STAGE, decision)
            if outcome.target is None and self._selector.continuous:
                self._worker.links.send(OUTPUTS, Unsure())
            if outcome.final:
                self._onset = None
                self._selector.learn()
