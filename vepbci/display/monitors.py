"""The refresh rate that the operating system claims for a monitor."""

import json
import subprocess
import sys

# Qt knows each monitor's own rate on every system. It runs apart, as it aborts if a plug-in is missing.
_ASK_QT = """
import json
from PyQt6.QtGui import QGuiApplication
app = QGuiApplication([])
print(json.dumps([[s.geometry().x(), s.geometry().y(), s.refreshRate()] for s in app.screens()]))
"""


def list_monitors() -> list[tuple[int, int, float]]:
    """The left edge, top edge and rate of each monitor; empty if the system will not say."""
    try:
        answer = subprocess.run([sys.executable, "-c", _ASK_QT], capture_output=True, timeout=10, check=True)
        return [(x, y, rate) for x, y, rate in json.loads(answer.stdout)]
    except (OSError, ValueError, subprocess.SubprocessError):
        return []


def claimed_refresh(x: int, y: int, monitors: list[tuple[int, int, float]]) -> float | None:
    """The rate of the monitor whose corner is at (x, y)."""
    return next((rate for left, top, rate in monitors if (left, top) == (x, y) and rate > 0), None)
