"""The stage process: owns the window, and takes the participant through a session."""

import gc
from contextlib import closing
from typing import TYPE_CHECKING

import pylsl

from vepbci.display.view import Card, View
from vepbci.errors import InputError, SessionError
from vepbci.paradigm.advice import signal_advice
from vepbci.session.messages import Begin, Finished, WindowOpen
from vepbci.session.presenter import Escaped, Presenter, Publisher
from vepbci.session.protocol import Protocol
from vepbci.session.worker import Worker

if TYPE_CHECKING:
    from vepbci.display.window import Window

WARNING = Card(
    "Flickering light",
    "The next screens flicker. Flicker can cause seizures in people with photosensitive epilepsy, including "
    "some who have never had one, and it can bring on migraine or dizziness.\n\n"
    "Do not go on if anyone who can see this screen, or a close relative of theirs, has had seizures. "
    "If the participant cannot press a key, agree on a stop signal and stay with them.",
    "Y: I accept, go on   ·   Escape: stop, now or at any time",
)
WARNING_TIMEOUT = 60.0


def serve(worker: Worker) -> None:
    publisher = Publisher(worker)
    worker.tell(publisher.announcement)
    with closing(_open_window(worker)) as window:
        _keep_time(worker, window)
        presenter = Presenter(worker, window, publisher)
        for notice in (
            presenter.arrangements[0].notice,
            *signal_advice(worker.plan.paradigm, presenter.refresh_rate),
        ):
            if notice is not None:
                worker.notice(notice)
        worker.tell(WindowOpen(presenter.refresh_rate))
        try:
            _session(worker, presenter)
            worker.tell(Finished(completed=True))
        except Escaped:
            worker.tell(Finished(completed=False))


def _open_window(worker: Worker) -> "Window":
    try:
        from vepbci.display.window import Window

        return Window(worker.plan.rig.screen, pylsl.local_clock)
    except InputError:
        raise
    except Exception as error:  # PsychoPy and pyglet raise a different error for each missing piece.
        raise SessionError(
            f"No OpenGL window could be opened ({error}). Check the display and the graphics driver. "
            "On Debian, `python scripts/start.py` names the system libraries that are missing."
        ) from error


def _keep_time(worker: Worker, window: "Window") -> None:
    if worker.plan.headless:
        return window.pace()
    try:
        return window.synchronise()
    except SessionError:
        if not worker.plan.simulated:
            raise
    worker.notice("This screen has no sound vertical sync. That will do for a simulated participant only.")
    return window.pace()


def _session(worker: Worker, presenter: Presenter) -> None:
    plan = worker.plan
    while not (begun := [message for message in presenter.inbox if isinstance(message, Begin)]):
        presenter.rest(
            View(card=Card("vepbci", f"{plan.paradigm.title}\nConnecting to the amplifier…".strip()))
        )
    presenter.publisher.recording = True
    protocol = Protocol(worker, presenter, begun[0])
    if not (plan.accepted or plan.headless):
        _warn(worker, presenter)
    gc.freeze()  # Keeps a full collection of PsychoPy's objects out of some later frame.
    protocol.run()


def _warn(worker: Worker, presenter: Presenter) -> None:
    worker.notice("Read the photosensitivity warning in the stimulus window, and press Y there to accept it.")
    presenter.hold(View(card=WARNING), WARNING_TIMEOUT, until=lambda: {"y", "n"} & set(presenter.keys))
    if "y" not in presenter.keys:
        raise SessionError(
            "The photosensitivity warning was not accepted, so nothing flickered. "
            "Press Y in the window, or pass --yes if everyone present has been warned."
        )
