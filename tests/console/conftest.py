"""The real window on Qt's offscreen platform, and an operator who works it by mouse and keyboard."""

import time
from types import SimpleNamespace

import pytest

FOUR = """\
targets: {labels: A B C delete, frequency: [9, 11, 13, 15]}
stimulus: {size: 6}
trial: {cue: 0.4, stimulation: 1.2, feedback: 0.1, blocks: 40, pause: 0.2}
app: speller
"""


@pytest.fixture(scope="session")
def qt():
    from PyQt6.QtWidgets import QApplication

    from vepbci.console.application import make_application

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        application = QApplication.instance() or make_application(print)
    application.setDoubleClickInterval(0)  # For so long, a list that has just opened ignores clicks.
    return application


class Operator:
    def __init__(self, qt):
        from PyQt6.QtCore import Qt
        from PyQt6.QtTest import QTest

        self._qt, self._test, self._left, self.keys = qt, QTest, Qt.MouseButton.LeftButton, Qt.Key

    def click(self, widget):
        self._qt.processEvents()
        assert widget.isVisible() and widget.isEnabled()
        self._test.mouseClick(widget, self._left)

    def press(self, widget, key):
        self._test.keyClick(widget, key)

    def type(self, field, text):
        self.click(field)
        field.selectAll()
        self.press(field, self.keys.Key_Delete)
        self._test.keyClicks(field, text)

    def choose(self, box, text):
        """Opens the list by its arrow, and clicks on the entry."""
        from PyQt6.QtCore import QPoint

        self._qt.processEvents()
        self._test.mousePress(box, self._left, pos=QPoint(box.width() - 8, box.height() // 2))
        view, entry = box.view(), box.model().index(box.findText(text), 0)
        assert view.isVisible() and entry.isValid()
        view.scrollTo(entry)
        self._test.qWait(1)
        self._test.mouseClick(view.viewport(), self._left, pos=view.visualRect(entry).center())
        assert box.currentText() == text

    def wait_until(self, condition, timeout=120):
        deadline = time.monotonic() + timeout
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
            self._qt.processEvents()
        return found


@pytest.fixture
def operator(qt, monkeypatch):
    """Fails the test on an exception in a slot, where PyQt would abort."""
    failures = []
    monkeypatch.setattr("sys.excepthook", lambda kind, error, trace: failures.append(error))
    yield Operator(qt)
    if failures:
        raise failures[0]


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def open_console(operator, qt, data):
    from PyQt6.QtCore import QEvent

    from vepbci.console.window import Console

    opened = []

    def open_console(rig="simulated", **presets):
        opened.append(console := Console(data, rig=rig, **presets))
        console.resize(1280, 780)
        console.show()
        console.activateWindow()
        qt.processEvents()
        return console

    yield open_console
    for console in opened:
        if console.watch and console.watch.command:
            console.watch.stop()
            operator.wait_until(lambda console=console: console.watch is None)
        console.close()
        console.deleteLater()
    qt.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def files(write):
    """A brisk speller of four keys, and a simulated rig with a screen that is cheap to draw."""
    rig = write("extends: simulated\nscreen: {resolution: [640, 360]}\n", "rig.yaml")
    return SimpleNamespace(paradigm=str(write(FOUR, "four.yaml")), rig=str(rig))
