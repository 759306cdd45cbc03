"""One self-contained HTML page for a run, a participant or a group.

`runs` finds and reads what is stored, and `scores` and `signals` measure it. `verdict`, `performance`,
`conditions`, `responses` and `equipment` turn that into `blocks`, with the drawings of `charts`, `layouts` and
`scalp`. `chapters` gathers them for one run, `overview` compares runs, and `page` writes the file.
"""

from collections.abc import Sequence
from pathlib import Path

from vepbci.analysis.report.page import build_report

__all__ = ["build_report", "write_report"]


def write_report(sources: Sequence[Path], out: Path) -> Path:
    """Reports on run folders, .npz sets, or folders that hold them, in the new file `out`."""
    return build_report(sources).write(out)
