"""Pixels read back from the real window, held to the frame table on every frame and at every rate."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from vepbci import load_paradigm
from vepbci.display.compose import Composer
from vepbci.display.view import View
from vepbci.display.virtual import virtual_screen
from vepbci.paradigm import frame_table
from vepbci.paradigm.layout import arrange
from vepbci.paradigm.screen import Screen

SIZE, FRAMES, RATES = (320, 200), 12, (60, 75, 120, 144, 240)
TWO = "targets: {labels: a b, frequency: [14.75, 23], phase: [0, 135]}"
CASES = {
    "square": ("", TWO),
    "sine": ("wave: sine", TWO),
    "gamma": ("wave: sine", TWO),
    "colour": ("wave: sine, shape: circle, color: '#ff8000', off_color: '#0040c0', contrast: 40%", TWO),
    "code": ("", "targets: {labels: a b, code: gold}"),
    "chirp": (
        "",
        "trial: {stimulation: 0.3}\ntargets: [{label: a, chirp: [8, 28]}, {label: b, chirp: [28, 8]}]",
    ),
    "reverse": ("pattern: checkerboard, check_size: 1 px", TWO),
    "on-off": ("pattern: checkerboard, mode: on-off, check_size: 5 px", TWO),
    "image": ("image: picture.png, wave: sine", TWO),
    "ring": ("background: gray", "ring: {diameter: 24, width: 4, code: {shift: 15}}\ntargets: {labels: a b}"),
    **{
        name: (f"pattern: {name}, background: gray", TWO)
        for name in ("contraction", "zoom", "rotation", "swing", "sway")
    },
    "zoom-rotation": (
        "background: gray",
        "targets: [{label: a, frequency: [9, 7.5]}, {label: b, frequency: [6, 9.5]}]",
    ),
}


def gamma_of(case):
    return 1.6 if case == "gamma" else 2.2


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """For a case: its arrangement, and for each rate the table's levels and the window's pixels."""
    folder = tmp_path_factory.mktemp("pixels")
    Image.new("RGB", (8, 8), (255, 128, 0)).save(folder / "picture.png")
    jobs = []
    for case, (look, rest) in CASES.items():
        layout = "layout: {labels: none, photodiode: top-left}\napp: choice"
        (folder / f"{case}.yaml").write_text(f"stimulus: {{size: 80 px, {look}}}\n{layout}\n{rest}")
        jobs.append(
            {"path": str(folder / f"{case}.yaml"), "gamma": gamma_of(case), "rates": RATES, "frames": FRAMES}
        )
    with virtual_screen(*SIZE) as display:
        script = Path(__file__).with_name("read_back.py")
        subprocess.run(
            [sys.executable, script, json.dumps(jobs)], env={**os.environ, "DISPLAY": display}, check=True
        )

    def shown(case):
        paradigm = load_paradigm(folder / f"{case}.yaml")
        with np.load(folder / f"{case}.yaml.npz") as films:
            pixels = np.concatenate([films[str(rate)] for rate in RATES]).astype(np.int16)
        levels = np.concatenate([frame_table(paradigm, rate, FRAMES) for rate in RATES])
        return arrange(paradigm, Screen(*SIZE, SIZE[0] / 53, 60, 60, gamma_of(case)))[0], levels, pixels

    return shown


def middles(arrangement, pixels):
    """(frames, stimuli, 3)"""
    return np.stack(
        [pixels[:, int(box.center[1]), int(box.center[0])] for box in arrangement.stimuli], axis=1
    )


@pytest.mark.parametrize("case", ["square", "sine", "gamma", "code", "chirp"])
def test_the_light_of_every_pixel_of_a_solid_stimulus_is_its_level(shown, case):
    arrangement, levels, pixels = shown(case)
    for index, box in enumerate(arrangement.stimuli):
        expected = 255 * levels[:, index, :, None, None] ** (1 / gamma_of(case))
        assert np.abs(pixels[:, box.top : box.bottom, box.left : box.right] - expected).max() <= 1
        assert not pixels[:, box.top - 1, box.left : box.right].any()
    assert (pixels[:, 2, 2] == 255).all()  # The photodiode patch.


def test_colours_and_contrast_mix_in_linear_light(shown):
    arrangement, levels, pixels = shown("colour")
    on, off = (np.array([(255, 128, 0), (0, 64, 192)]) / 255) ** 2.2
    light = (on + off) / 2 + 0.4 * (levels - 0.5) * (on - off)
    assert np.abs(middles(arrangement, pixels) - 255 * light ** (1 / 2.2)).max() <= 1


def test_a_picture_fades_in_linear_light(shown):
    arrangement, levels, pixels = shown("image")
    assert np.abs(middles(arrangement, pixels) - levels ** (1 / 2.2) * (255, 128, 0)).max() <= 1.5


@pytest.mark.parametrize(("case", "check"), [("reverse", 1), ("on-off", 5)])
def test_every_check_follows_the_table(shown, case, check):
    arrangement, levels, pixels = shown(case)
    first = np.add.outer(*[np.arange(80) // check] * 2) % 2 == 0
    for index, box in enumerate(arrangement.stimuli):
        level = levels[:, index, :, None]
        expected = 255 * np.where(first, level, 1 - level if case == "reverse" else 0)
        assert np.array_equal(pixels[:, box.top : box.bottom, box.left : box.right, 0], expected)


def test_each_arc_of_the_ring_shows_its_own_code(shown):
    arrangement, levels, pixels = shown("ring")
    radius = round((arrangement.stimuli[0].width - arrangement.ring_width) / 2)
    for arc, (right, down) in enumerate([(0, -1), (1, 0), (0, 1), (-1, 0)]):
        assert np.array_equal(
            pixels[:, 100 + down * radius, 160 + right * radius, 0], 255 * levels[:, arc, 0]
        )
    assert (pixels[:, 100, 160] == 128).all()


@pytest.mark.parametrize("case", ["zoom", "zoom-rotation"])
def test_a_zooming_disc_is_as_wide_as_its_level_says(shown, case):
    arrangement, levels, pixels = shown(case)
    box = arrangement.stimuli[0]
    covered = np.abs(pixels[:, box.top : box.bottom, box.left : box.right, 0] - 128) > 64
    radius = (covered * np.hypot(*np.meshgrid(*[np.arange(80) - 39.5] * 2))).max(axis=(1, 2))
    assert radius == pytest.approx(0.98 * 40 * (0.55 + 0.45 * levels[:, 0, 0]), abs=0.5)


@pytest.mark.parametrize("case", ["rotation", "zoom-rotation"])
def test_a_turning_disc_stands_at_the_angle_that_its_level_says(shown, case):
    arrangement, levels, pixels = shown(case)
    box, offsets = arrangement.stimuli[0], np.arange(80) - 39.5
    points = offsets + 1j * offsets[:, None]
    disc = pixels[:, box.top : box.bottom, box.left : box.right, 0] * (abs(points) < 20)
    bright = (disc * points**2).sum(axis=(1, 2))  # The bright sectors start on the diagonal, at 45 degrees.
    assert np.abs(np.angle(bright * np.exp(-2j * np.radians(120 * levels[:, 0, -1])), deg=True) / 2).max() < 1


@pytest.mark.parametrize("case", CASES)
def test_the_window_shows_what_previews_and_the_flash_report_see(shown, case):
    arrangement, levels, pixels = shown(case)
    composer = Composer(arrangement)
    painted = np.array([composer.picture(View(), row) for row in levels])
    errors = np.abs(pixels - painted)
    if (
        arrangement.paradigm.moves
    ):  # The window smooths moving edges, where the painter takes the nearest pixel.
        assert errors.mean() < 1.2 and (errors > 128).mean() < 1e-4
    else:
        assert errors.max() <= 2
    assert len({frame.tobytes() for frame in pixels}) >= 3
