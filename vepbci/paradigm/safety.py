"""Flash exposure, measured on the frames that would be shown, against the thresholds of WCAG 2.3.1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve

from vepbci.paradigm.artwork import Artwork
from vepbci.paradigm.frames import frame_table
from vepbci.paradigm.layout import Arrangement
from vepbci.paradigm.quads import paint

MOST_FLASHES = 3
LARGEST_SHARE = 0.25  # Of a 10° field, which is 0.006 steradians.

_FIELD = 10.0
_CHANGE = 0.1
_DARKER_BELOW = 0.8
_RED_SHARE = 0.8
_RED_CHANGE = 20 / 320
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)
_ROWS = 150  # The screen is sampled on a grid of about this many.


@dataclass(frozen=True)
class Exposure:
    """The most flashes that any spot gives in a second, and the largest share of a 10° field that gives
    more than three."""

    flashes: float
    red_flashes: float
    share: float

    @property
    def exceeds(self) -> bool:
        return self.share > LARGEST_SHARE

    def describe(self) -> str:
        if not self.flashes and not self.red_flashes:
            return "No change is large enough to count as a flash: within the WCAG 2.3.1 thresholds."
        red = f" ({self.red_flashes:g} of saturated red)" if self.red_flashes else ""
        return (
            f"Up to {max(self.flashes, self.red_flashes):g} flashes a second{red}; more than {MOST_FLASHES} on "
            f"{self.share:.0%} of a 10° field, where the limit is {LARGEST_SHARE:.0%}: "
            f"{'above' if self.exceeds else 'within'} the WCAG 2.3.1 thresholds."
        )


def flash_exposure(arrangement: Arrangement) -> Exposure:
    """The worst of the first, the middle and the last second of a trial."""
    screen, paradigm = arrangement.screen, arrangement.paradigm
    step = max(1, screen.height // _ROWS) | 1  # An odd step does not lock on to one colour of fine checks.
    second, last = round(screen.refresh_rate), round((paradigm.trial.stimulation - 1) * screen.refresh_rate)
    starts = {0, max(0, last // 2), max(0, last - 1)} if paradigm.kind in ("chirp", "code") else {0}
    counts = np.array(
        [
            _count(_light(arrangement, np.arange(start, start + second + 1), shown, step))
            for start in starts
            for shown in _showings(arrangement)
        ]
    )
    general, red = counts.max(axis=0)
    radius = _FIELD / 2 / screen.degrees(step)
    y, x = np.ogrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
    field = (np.hypot(x, y) <= radius).astype(float)
    covered = fftconvolve((np.maximum(general, red) > MOST_FLASHES).astype(float), field, mode="same")
    return Exposure(float(general.max()), float(red.max()), round(float(covered.max() / field.sum()), 3))


def _showings(arrangement: Arrangement) -> list[NDArray[np.bool_]]:
    """Which stimuli are drawn together. Those that share a place are looked at in turn."""
    boxes = arrangement.stimuli
    if arrangement.paradigm.layout.show == "all" or not arrangement.paradigm.one_to_one:
        return [np.ones(len(boxes), bool)]
    turns = np.array([boxes[:index].count(box) for index, box in enumerate(boxes)])
    return [turns == turn for turn in np.unique(turns)]


def _light(
    arrangement: Arrangement, frames: NDArray, shown: NDArray[np.bool_], step: int
) -> NDArray[np.float32]:
    """(frames, rows, columns, 3) in linear light."""
    screen, artwork = arrangement.screen, Artwork(arrangement)
    table = frame_table(arrangement.paradigm, screen.refresh_rate, frames)
    table[:, ~shown] = np.nan
    film = np.empty((len(frames), -(-screen.height // step), -(-screen.width // step), 3), np.float32)
    film[:] = artwork.background
    for canvas, levels in zip(film, table, strict=True):
        paint(canvas, artwork.quads(levels), screen.gamma, step)
    return film.clip(0, 1) ** screen.gamma


def _count(film: NDArray[np.float32]) -> NDArray[np.float64]:
    """General and red flashes at every spot, as (2, rows, columns)."""
    red, green, blue = np.moveaxis(film, -1, 0)
    saturated = red >= _RED_SHARE * (red + green + blue)
    redness = np.where(saturated, red - green - blue, 0)
    return (
        np.stack([_swings(film @ _LUMINANCE, _CHANGE, _DARKER_BELOW), _swings(redness, _RED_CHANGE, np.inf)])
        / 2
    )


def _swings(values: NDArray[np.float32], change: float, darker_below: float) -> NDArray[np.int64]:
    """How often each spot rises or falls by `change`, each time against the direction of the last."""
    count, direction = np.zeros(values.shape[1:], np.int64), np.zeros(values.shape[1:], np.int8)
    low, high = values[0].copy(), values[0].copy()
    for now in values[1:]:
        rises = (direction <= 0) & (now - low >= change) & (low < darker_below)
        falls = (direction >= 0) & (high - now >= change) & (now < darker_below)
        count += rises | falls
        direction[rises], direction[falls] = 1, -1
        low, high = np.where(falls, now, np.minimum(low, now)), np.where(rises, now, np.maximum(high, now))
    return count
