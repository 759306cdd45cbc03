"""Everything that can be learned about a paradigm without anyone in the chair."""

from typing import Any

from vepbci.apps import Task
from vepbci.paradigm import Paradigm, Rig
from vepbci.paradigm.advice import advise
from vepbci.paradigm.layout import arrange
from vepbci.paradigm.safety import flash_exposure
from vepbci.paradigm.screen import Screen
from vepbci.session.preparing import check_parts

_SAFETY = (
    "Staying within these thresholds does not make a paradigm safe for people with photosensitive epilepsy."
)


def check_paradigm(paradigm: Paradigm, rig: Rig) -> dict[str, Any]:
    """A report as JSON. Raises `InputError` if the paradigm could not run on the rig's screen."""
    screen = Screen.assumed(rig.screen)
    check_parts(paradigm, Task())
    arrangements = arrange(paradigm, screen)
    advice = advise(arrangements, paradigm)
    worst = max(map(flash_exposure, arrangements), key=lambda exposure: (exposure.share, exposure.flashes))
    sides = [screen.degrees(box.width) for arrangement in arrangements for box in arrangement.stimuli]
    return {
        "paradigm": paradigm.name,
        "title": paradigm.title,
        "targets": len(paradigm.targets),
        "signals": describe_signals(paradigm),
        "conditions": [condition.name for condition in paradigm.conditions],
        "screen": {
            "size": [screen.width, screen.height],
            "refresh_rate": screen.refresh_rate,
            "distance": screen.distance,
        },
        "stimulus_degrees": [round(min(sides), 2), round(max(sides), 2)],
        "scale": round(arrangements[0].scale, 3),
        "calibration_seconds": round(paradigm.calibration_seconds(), 1),
        "flash": {
            "per_second": worst.flashes,
            "red_per_second": worst.red_flashes,
            "share_of_field": worst.share,
            "exceeds": worst.exceeds,
            "text": f"{worst.describe()}{'' if worst.exceeds else ' ' + _SAFETY}",
        },
        "advice": [notice for notice in [arrangements[0].notice] if notice] + advice,
    }


def describe_signals(paradigm: Paradigm) -> str:
    look, stimuli = paradigm.stimulus, paradigm.stimuli
    if paradigm.kind == "code":
        return f"{look.pattern}, {len(stimuli)} codes of {max(len(s.code) for s in stimuli)} bits"
    frequencies = [f for stimulus in stimuli for f in (*stimulus.frequencies, *(stimulus.chirp or ()))]
    span = " to ".join(dict.fromkeys(f"{bound(frequencies):.4g}" for bound in (min, max)))
    return f"{look.pattern}, {look.wave} {'chirps' if paradigm.kind == 'chirp' else 'wave'}, {span} Hz"
