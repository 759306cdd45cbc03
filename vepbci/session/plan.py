"""What a session is asked to do."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from vepbci.apps import Task
from vepbci.paradigm import Paradigm, Rig


@dataclass(frozen=True)
class Plan:
    """An online run ends after `trials` cued trials, when `copy` has been typed, or when the user stops it."""

    kind: Literal["calibrate", "run"]
    paradigm: Paradigm
    rig: Rig
    participant: str
    home: Path
    """The participant's folder."""
    seed: int
    trials: int | None = None
    copy: str | None = None
    model: Path | None = None
    """In place of the participant's latest matching model."""
    replay: Path | None = None
    headless: bool = False
    accepted: bool = False
    """Whether the flicker warning has been accepted already."""

    @property
    def simulated(self) -> bool:
        return self.rig.simulator is not None

    @property
    def task(self) -> Task:
        return Task(self.copy, self.seed, self.home)
