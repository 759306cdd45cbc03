"""An app on the stage: what it is told on every frame, and what becomes of its effects."""

import math
import queue
import threading
from contextlib import ExitStack, closing

from vepbci.apps import make_app
from vepbci.apps.scene import Command, Edit, Speak
from vepbci.devices.context import Context
from vepbci.devices.voice import Voice
from vepbci.display.view import View
from vepbci.errors import InputError
from vepbci.session.messages import Decision, Deliver, Halted
from vepbci.session.presenter import Presenter
from vepbci.session.worker import OUTPUTS, Worker

_LONGEST_TICK = 0.25  # After a pause, a game goes on from where it was.
_LAST_WORD = 0.3  # Of speech, when a session is stopped.
_TIME_TO_SAVE = 2.0


class Host:
    """Nothing here waits: speech, context, video and the disk all work in threads or processes of their own."""

    def __init__(self, worker: Worker, presenter: Presenter, resources: ExitStack) -> None:
        plan, rig = worker.plan, worker.plan.rig
        self.app = make_app(plan.paradigm, plan.task)
        self._worker, self._presenter = worker, presenter
        self._voice = Voice(rig.voice, worker.notice)
        resources.callback(self._voice.close, _LAST_WORD)
        self._context = resources.enter_context(closing(Context(rig.context, plan.home, worker.notice)))
        self._video = None
        if rig.video is not None:
            from vepbci.devices.video import Video

            self._video = resources.enter_context(closing(Video(rig.video, worker.notice)))
        self._tags: frozenset[str] | None = None
        self._picture: object = None
        self._ticked = presenter.now
        self._text = ""
        self._unsaved: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        saver = threading.Thread(target=self._save, daemon=True)
        saver.start()
        resources.callback(saver.join, _TIME_TO_SAVE)
        resources.callback(self._unsaved.put, None)
        presenter.handlers[Halted] = self._halted

    def tick(self) -> None:
        """Once a frame, while the app is in use."""
        now = self._presenter.now
        if (tags := self._context.tags()) != self._tags:
            self._tags = tags
            self.app.observe(tags)
        if self._video and (picture := self._video.latest()) is not None and picture is not self._picture:
            self._picture = picture
            self.app.show_video(picture)
        self.app.tick(min(now - self._ticked, _LONGEST_TICK))
        self._ticked = now
        self._dispatch()

    def label(self, target: int) -> str:
        return (self.app.scene().labels or self.app.paradigm.labels)[target]

    def select(self, decision: Decision) -> None:
        """An app that neither types nor commands has the selected label sent to the outputs."""
        assert decision.target is not None
        label = self.label(decision.target)
        self.app.select(decision.target, decision.probabilities)
        commands = self.app.steers or any(isinstance(effect, Command | Edit) for effect in self.app.effects)
        if not commands and self.app.scene().text is None:
            self.app.effects.insert(0, Command(label))
        self._dispatch(decision.target)
        self._unsaved.put(self._text)

    def blink(self) -> None:
        self.app.blink()
        self._dispatch()
        self._unsaved.put(self._text)

    def stop(self) -> None:
        """Ends any movement, as the stimuli are about to."""
        if self.app.steers:
            self._worker.links.send(OUTPUTS, Deliver(Command("stop"), None))
            self.app.halt()

    def finish_speaking(self, view: View) -> None:
        """Shows `view` until all has been said, or the voice gives up."""
        closer = threading.Thread(target=self._voice.close, daemon=True)
        closer.start()
        self._presenter.hold(view, math.inf, until=lambda: not closer.is_alive())

    def _halted(self, message: Halted) -> None:
        self._presenter.publisher.mark(self._presenter.now, "halt", reason=message.reason)
        self.app.halt()

    def _dispatch(self, target: int | None = None) -> None:
        while self.app.effects:
            effect = self.app.effects.pop(0)
            if isinstance(effect, Speak):
                self._presenter.publisher.mark(self._presenter.now, "speak", text=effect.text)
                self._voice.say(effect.text)
                continue
            if isinstance(effect, Edit):
                self._text = self._text[: max(0, len(self._text) - effect.erased)] + effect.added
            self._worker.links.send(OUTPUTS, Deliver(effect, target))

    def _save(self) -> None:
        saved = ""
        while (text := self._unsaved.get()) is not None:
            try:
                if text != saved:
                    self._worker.folder.write_text(saved := text)
                if self._worker.plan.trials is None:  # Random cues are nothing to learn from.
                    self.app.save()
            except (OSError, InputError) as error:
                self._worker.notice(f"What was typed could not be saved ({error}). Typing goes on.")
