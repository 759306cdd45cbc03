"""Files as a released vepbci stored them, from a simulated participant. They must open in every later release.

Never regenerate them. A new format gets a folder of its own beside these.
"""

import shutil
from pathlib import Path

import pytest

import vepbci
from vepbci.analysis.redecode import redecode
from vepbci.apps import Task, make_app
from vepbci.decoding.switches import load_switches
from vepbci.paradigm import load_rig
from vepbci.recording.reader import load_xdf

STORED = Path(__file__).with_name("format-1")


def test_a_run_opens_and_its_model_still_makes_the_decisions_that_it_made():
    events = [event for _, event in load_xdf(STORED / "run/recording.xdf").events()]
    live = [event["target"] for event in events if event["event"] == "decision"]
    assert len(live) == 4 and [look.outcome.target for look in redecode(STORED / "run")] == live
    assert vepbci.read_recording(STORED / "run").info["sfreq"] == 125
    assert load_rig(STORED / "run/rig.yaml").simulator.sampling_rate == 125


def test_the_switches_open():
    assert len(load_switches(STORED / "switches.json").blink.weights) == 8


@pytest.mark.parametrize("word", ["OTTOLINE", "ZORBLAT"])  # From `vepbci words`, and typed.
def test_learned_words_are_still_suggested(tmp_path, word):
    paradigm = vepbci.load_paradigm("speller-words")
    app = make_app(paradigm, Task(home=Path(shutil.copytree(STORED, tmp_path / "P"))))
    for letter in word[:3]:
        app.select(paradigm.labels.index(letter))
    assert word in app.scene().labels
