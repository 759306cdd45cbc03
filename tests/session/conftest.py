"""Runs the real command in real time, and watches it from outside as a laboratory's other programs would."""

import ast
import json
import os
import re
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

FOUR = """\
targets: {labels: A B C delete, frequency: [9, 11, 13, 15]}
stimulus: {size: 6}
trial: {cue: 0.4, stimulation: 1.2, feedback: 0.1, blocks: 2, pause: 0.2}
"""


class Session:
    """One `vepbci` command, started with --json."""

    def __init__(self, arguments, folder, environment):
        self.data = folder / "data"
        self._earlier = set(self.data.glob("*/*"))
        self._output, self._errors = (folder / f"{time.monotonic_ns()}.{name}" for name in ("out", "err"))
        command = [
            sys.executable,
            "-m",
            "vepbci",
            *map(str, arguments),
            "--json",
            "--data-dir",
            str(self.data),
        ]
        with self._output.open("w") as output, self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                cwd=folder,
                env={**os.environ, **environment},
                start_new_session=True,
            )

    @property
    def errors(self):
        return self._errors.read_text()

    @property
    def folder(self):
        """Of the latest run that this command began."""
        return max(set(self.data.glob("*/*Z_*")) - self._earlier)

    @property
    def pids(self):
        return ast.literal_eval(re.search(r"processes: (.*)", (self.folder / "session.log").read_text())[1])

    def wait_until(self, condition, timeout=120):
        deadline = time.monotonic() + timeout
        while not (found := condition()):
            assert self.process.poll() is None, self.errors
            assert time.monotonic() < deadline, self.errors
            time.sleep(0.05)
        return found

    def recorded(self, text):
        """How often the text stands in the recording so far."""
        paths = [run / "recording.xdf" for run in set(self.data.glob("*/*Z_*")) - self._earlier]
        return sum(path.read_bytes().count(text.encode()) for path in paths if path.exists())

    def finish(self, status=0, timeout=400):
        """The JSON that it printed. It must leave no process behind, and print no traceback."""
        assert self.process.wait(timeout) == status, self.errors
        assert "Traceback" not in self.errors and "leaked" not in self.errors, self.errors
        self.assert_all_gone()
        return json.loads(self._output.read_text())

    def relatives(self):
        found = []
        for process in psutil.process_iter():
            try:
                if os.getsid(process.pid) == self.process.pid and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
            except (ProcessLookupError, psutil.NoSuchProcess):
                continue
        return found

    def assert_all_gone(self):
        deadline = time.monotonic() + 15
        while self.relatives() and time.monotonic() < deadline:
            time.sleep(0.1)
        assert not self.relatives()


@pytest.fixture
def start(tmp_path):
    sessions = []

    def start(*arguments, **environment):
        sessions.append(Session(arguments, tmp_path, environment))
        return sessions[-1]

    yield start
    for session in sessions:
        for process in session.relatives():
            process.kill()
        session.process.wait()


@pytest.fixture
def simulate(tmp_path):
    """Starts `vepbci simulate` with these arguments, and returns once it serves."""
    servers = []

    def simulate(*arguments):
        log = tmp_path / f"simulate-{len(servers)}.log"
        with log.open("w") as errors:
            command = [sys.executable, "-m", "vepbci", "simulate", *map(str, arguments)]
            servers.append((subprocess.Popen(command, stderr=errors), log))
        while "Serving" not in log.read_text():
            assert servers[-1][0].poll() is None, log.read_text()
            time.sleep(0.05)

    yield simulate
    for server, _ in servers:
        server.terminate()
    for server, log in servers:
        assert server.wait(30) == 0 and "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture
def four(write):
    """A brisk paradigm of four keys, with further lines if given."""
    return lambda more="": write(FOUR + more, "four.yaml")


@pytest.fixture
def small_rig(write):
    """A simulated rig with a screen that is cheap to draw, with further lines if given."""
    return lambda more="": write(
        f"extends: simulated\nscreen: {{resolution: [640, 360]}}\n{more}", "rig.yaml"
    )


@pytest.fixture
def events():
    """The markers of a recording as (time, event), read with pyxdf alone. The file must be whole."""
    import pyxdf

    def events(recording, *kinds):
        streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(Path(recording))[0]}
        for stream in streams.values():
            assert int(stream["footer"]["info"]["sample_count"][0]) == len(stream["time_stamps"])
        markers = streams["vepbci-markers"]
        parsed = [
            (t, json.loads(text))
            for t, (text,) in zip(markers["time_stamps"], markers["time_series"], strict=True)
        ]
        return [(t, event) for t, event in parsed if not kinds or event["event"] in kinds]

    return events


@pytest.fixture
def assert_redecodes(events):
    from vepbci.analysis.redecode import redecode

    def check(recording):
        live = [(e["target"], tuple(e["window"]), e["probability"]) for _, e in events(recording, "decision")]
        looks = redecode(Path(recording).parent)
        again = [
            (o.target, look.window, round(o.probabilities[o.target], 4))
            for look in looks
            for o in [look.outcome]
        ]
        assert live and again == live

    return check


class Receiver:
    """A UDP port on loopback that notes when each JSON packet came."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.port, self.packets = self.socket.getsockname()[1], []
        self.thread = threading.Thread(target=self._listen, daemon=True)
        self.thread.start()

    def _listen(self):
        while packet := self.socket.recv(65535):
            self.packets.append((time.monotonic(), json.loads(packet)))

    def send(self, port, packet):
        self.socket.sendto(packet, ("127.0.0.1", port))


@pytest.fixture
def receiver():
    receiver = Receiver()
    yield receiver
    receiver.send(receiver.port, b"")
    receiver.thread.join()
    receiver.socket.close()


@pytest.fixture
def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def screen():
    """A virtual screen that vepbci takes for a real one: its `name` for DISPLAY, and a way to `press` keys."""
    from vepbci.display.virtual import virtual_screen

    with virtual_screen(640, 360) as name:
        command, environment = ["xdotool", "mousemove", "300", "180", "key"], {**os.environ, "DISPLAY": name}
        yield SimpleNamespace(
            name=name, press=lambda key: subprocess.check_call([*command, key], env=environment)
        )
