import subprocess
import sys
from pathlib import Path

from vepbci.apps import Speak, Task, app_names, make_app
from vepbci.paradigm import load_paradigm

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "vepbci-score"


def test_the_example_is_found_by_its_entry_point_once_it_is_built(tmp_path, monkeypatch):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=EXAMPLE, check=True, capture_output=True)
    assert "score" not in app_names()
    monkeypatch.syspath_prepend(next(tmp_path.glob("*.whl")))
    app = make_app(load_paradigm(EXAMPLE / "score.yaml"), Task())
    for target in [2] * 7 + [0, 1]:
        app.select(target)
    assert app.effects == [Speak("4 out of 5")]
    assert app.scene().figures[0].text == "4"
    assert app.result() == {"score": 4}


def test_the_guide_shows_the_example_as_it_is():
    code = (EXAMPLE / "vepbci_score.py").read_text()
    assert code in (ROOT / "docs" / "apps.md").read_text()
    assert len(code.splitlines()) < 40
