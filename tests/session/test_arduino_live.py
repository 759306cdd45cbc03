"""A real session against the real sketch in simavr."""

import json
import os
import runpy
import signal
from itertools import pairwise
from pathlib import Path

import pylsl
import pytest

pytestmark = pytest.mark.live
_fixtures = runpy.run_path(str(Path(__file__).parents[1] / "devices" / "arduino" / "fixtures.py"))
built, plug = _fixtures["built"], _fixtures["plug"]


def test_triggers_leds_and_drive_reach_the_pins_and_the_recording_outlives_the_board(
    start, write, small_rig, plug, events
):
    (bench := plug(boot=1.5)).tell("free")
    paradigm = write("extends: drive\npolicy: {kind: committee, window: 1.5, step: 0.5}")
    board = f"arduino: {{port: {bench.port}, trigger: byte, leds: 4}}"
    rig = small_rig(f"{board}\noutputs: [arduino]\nsimulator: {{response: 2}}")
    session = start("run", paradigm, "--rig", rig, "--participant", "P", "--seed", 0, "--headless")

    def level(group):
        return ([(0, 0), *bench.values(group)])[-1][1]

    session.wait_until(lambda: level("drive"))
    os.kill(stage := session.pids["stage"], signal.SIGSTOP)  # Only the board's own watchdogs are left.
    stalled = bench.tell("now")
    session.wait_until(lambda: bench.tell("now") > stalled + 1)
    assert level("drive") == level("leds") == 0
    last_line = bench.events("line")[-1][0]
    assert max(bench.values("drive")[-1][0], bench.values("leds")[-1][0]) < last_line + 0.5
    os.kill(stage, signal.SIGCONT)
    session.wait_until(lambda: level("drive") and level("leds"))

    bench.unplug()
    session.wait_until(lambda: "unplugged" in session.errors)
    decided = session.recorded('"decision"')
    session.wait_until(lambda: session.recorded('"decision"') > decided + 1)
    session.process.send_signal(signal.SIGINT)
    recording = session.finish()["recording"]

    assert "The recording goes on without its triggers, LEDs and drive pins." in session.errors
    assert len(bench.events("open")) == 1 and not bench.events("early")
    marks = [event for _, event in events(recording, "cue", "onset")]
    cued = [before["target"] + 1 for before, event in pairwise(marks) if event["event"] == "onset"]
    triggers = bench.values("trigger")
    assert [byte for _, byte in triggers[::2]] == cued[: len(triggers) // 2]
    (rose, _), (fell, _) = triggers[:2]
    assert fell - rose == pytest.approx(0.01, abs=5e-4)
    assert bench.values("leds")[0][0] == pytest.approx(rose, abs=5e-4)
    pins = {"forward": 1, "left": 2, "right": 4, "stop": 0}
    decisions = iter(pins[event["label"]] for _, event in events(recording, "decision"))
    driven = [0, *(value for _, value in bench.values("drive") if value)]
    assert all(value in decisions for before, value in pairwise(driven) if value != before)


@pytest.mark.thorough
def test_the_boards_photodiode_gives_the_onsets(start, four, small_rig, plug, events):
    """The test is the screen: it lights the sensor 20 ms after it hears of each onset."""
    (bench := plug(boot=0.8)).tell("free")
    rig = small_rig(f"arduino: {{port: {bench.port}, photodiode: true}}")
    session = start("calibrate", four(), "--rig", rig, "--participant", "P", "--seed", 0)
    markers = pylsl.StreamInlet(pylsl.resolve_byprop("name", "vepbci-markers", 1, 60)[0], recover=False)
    while (event := json.loads(markers.pull_sample(60)[0][0])["event"]) != "end":
        if event in ("onset", "offset"):
            bench.light(int(event == "onset"), 0.02)
    summary = session.finish()
    assert summary["onsets"] == "photodiode" and 19 < summary["onset_delay_ms"] < 35
    assert len(events(summary["recording"], "aligned")) == 8 and "top left corner" in session.errors
