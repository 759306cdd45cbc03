"""What a calibration showed, and what to do about it, in words for a clinician."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from scipy.special import bdtrc

GOOD = 0.9
_USABLE = 0.7
_AS_GOOD = 0.015  # An accuracy this close to the best counts as equal to it.
_LUCK = 0.01  # Guessing must reach a result less often than this for it to count.

SINGLE_BLOCK = (
    "A single block leaves little to test on, so the true accuracy may be higher. Two blocks tell more."
)
_TIMING = (
    "So the brain does answer, but the timing between screen and EEG may vary from trial to trial. "
    "Run `vepbci doctor`, and give onsets by a trigger or photodiode if you can. More blocks may also help."
)
LOOSE_TIMING = [
    "The targets were told apart better when timing was ignored, so the model ignores it.",
    _TIMING,
]
_CAUSES = (
    "The likely causes, in order:",
    "1. The electrodes: they belong over the back of the head (O1, Oz, O2), and need good contact, "
    "as do reference and ground.",
    "2. The gaze: the person may not have looked at the cued target, or may not see it sharply.",
    "3. The stream: it may be another amplifier's, or a test signal.",
    "4. The timing: the screen may drop frames, or EEG and screen may be out of step. "
    "Close other programs, and run `vepbci doctor`.",
)


@dataclass(frozen=True)
class Verdict:
    """Accuracies are cross-validated, from 0 to 1, and windows are in seconds.

    `accuracy` is that of `decoder` at the advised `window`; NaN if no trial could be held out.
    """

    decoder: str
    accuracy: float
    window: float
    accuracy_by_window: dict[float, float]
    chance: float
    ignored_channels: tuple[str, ...]
    advice: list[str]
    choices: dict[int, int] = field(default_factory=dict)
    """What `accuracy` counts: the target chosen for each held-out trial, by the trial's index."""


def above_chance(accuracy: float, trials: int, chance: float) -> bool:
    """Whether guessing would hardly ever do as well."""
    return trials > 0 and bool(bdtrc(round(accuracy * trials) - 1, trials, chance) < _LUCK)


def advise_window(accuracy_by_window: dict[float, float], trials: int) -> float:
    """The shortest window from which on accuracy stays near its best, plus a margin for few trials."""
    windows, best = sorted(accuracy_by_window), max(accuracy_by_window.values())
    poor = [window for window in windows if accuracy_by_window[window] < best - _AS_GOOD]
    enough = next((window for window in windows if window > max(poor, default=0)), windows[-1])
    padded = enough * (1 + 2 / math.sqrt(trials))
    return next((window for window in windows if window >= padded), windows[-1])


def quality_advice(accuracy: float, window: float, trials: int, targets: int) -> list[str]:
    """How well calibration went and the next step; at chance, the likely causes follow."""
    if targets == 1:
        return ["There is only one target, so there is nothing to tell apart and no accuracy to judge."]
    if not trials:
        return ["With one trial a target, this decoder cannot be checked. Calibrate with 2 blocks or more."]
    result = f"{accuracy:.0%} of selections were right after {window:g} s of looking"
    if above_chance(accuracy, trials, 1 / targets):
        return [_grade(accuracy, result)]
    if not above_chance(1.0, trials, 1 / targets) or accuracy >= GOOD:
        return [f"{result}, but {trials} trials are too few to judge by. Calibrate with more blocks."]
    return [
        f"Calibration is at chance: {result}, and guessing gives {1 / targets:.0%}. Do not use this model.",
        *_CAUSES,
    ]


def timing_advice(
    trained: str, accuracy: float, plain: str, plain_accuracy: float, *, swapped: bool
) -> list[str]:
    """For a calibrated decoder that lost to one that needs no calibration."""
    remedy = (
        f"The better one, {plain}, is kept."
        if swapped
        else f"{trained} is kept, as the paradigm asks; `decoder: auto` would keep the better one."
    )
    return [
        f"The calibrated decoder ({trained}) got {accuracy:.0%} right, and one that ignores timing ({plain}) "
        f"got {plain_accuracy:.0%}. {remedy}",
        _TIMING,
    ]


def channel_advice(ignored: Sequence[str]) -> list[str]:
    """Names the channels that decoding does without."""
    if not ignored:
        return []
    return [
        f"Decoding does without {', '.join(ignored)}: flat, at the amplifier's limit, missing, or a mere "
        "sum of other channels. Check the contact; with an average reference, one such channel is normal."
    ]


def _grade(accuracy: float, result: str) -> str:
    if accuracy >= GOOD:
        return f"Calibration is good: {result}."
    if accuracy >= _USABLE:
        return f"Calibration is usable: {result}. More blocks or longer trials should improve it."
    return (
        f"Calibration is weak: {result}, which is above chance but too few for daily use. Improve the "
        "electrodes' contact, dim the room, and calibrate again with more blocks or longer trials."
    )
