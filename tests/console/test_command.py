import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from vepbci.cli import app
from vepbci.errors import InputError


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "there is no display"),
        (["speler-40"], "Did you mean 'speller-40'"),
        (["--rig", "simulatd"], "Did you mean 'simulated'"),
        (["--participant", "../x"], "cannot be a participant ID"),
        (["--data-dir", __file__], "is a file"),
    ],
)
def test_what_is_wrong_is_said_before_a_window_opens(arguments, words):
    result = CliRunner().invoke(
        app, ["console", *arguments], env={"WAYLAND_DISPLAY": None, "QT_QPA_PLATFORM": None}
    )
    assert isinstance(result.exception, InputError) and words in str(result.exception)


def test_a_screen_that_qt_cannot_use_is_an_error_and_no_crash():
    command, environment = (
        [sys.executable, "-m", "vepbci", "console"],
        {**os.environ, "QT_QPA_PLATFORM": "xcb"},
    )
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 1 and result.stderr.startswith("Error: The console cannot open a window")
