"""What `check` says of a valid paradigm: advice and flash exposure."""

import re

import pytest

from vepbci import load_paradigm
from vepbci.paradigm.advice import advise
from vepbci.paradigm.layout import arrange
from vepbci.paradigm.safety import flash_exposure
from vepbci.paradigm.screen import Screen

SCREEN = Screen(1280, 720, 24.0, 60.0, 60.0, 2.2)


def advice_on(paradigm):
    return " ".join(advise(arrange(paradigm, SCREEN), paradigm))


@pytest.mark.parametrize(
    ("targets", "more", "words"),
    [
        ("frequency: [9, 35]", "", "half the refresh rate.*'b' at 35 Hz"),
        ("frequency: [9, 30]", "stimulus: {wave: sine}", "'b' would not change"),
        ("frequency: [7, 14]", "", "2 × 7 Hz is 14 Hz"),
        ("frequency: [9, 25]", "", "Mains hum at 50 Hz.*2 × 25 Hz"),
        ("frequency: [9, 9]", "", "cannot be told apart.*'a' and 'b'"),
        ("frequency: 9, phase: [0, 180]", "stimulus: {phase_locked: false}", "cannot be told apart"),
        ("frequency: 9, phase: [0, 180]", "stimulus: {pattern: checkerboard}", "cannot be told apart"),
        ("frequency: [9, 11]", "stimulus: {size: 6}\nlayout: {kind: circle, radius: 2}", "overlap"),
        ("frequency: [9, 11]", "stimulus: {size: 0.5}", "only 0.5° across"),
        ("frequency: [9, 11]", "trial: {blocks: 300}", "Calibration takes 42 minutes"),
    ],
)
def test_what_will_work_badly_gets_advice(load, targets, more, words):
    assert re.search(words, advice_on(load(f"targets: {{labels: a b, {targets}}}\n{more}")))


@pytest.mark.parametrize("name", ["keypad-12", "speller-40", "cvep-32", "comfort-speller"])
def test_our_own_spellers_need_no_advice(name):
    assert advice_on(load_paradigm(name)) == ""


@pytest.mark.parametrize(
    ("frequency", "look", "flashes", "exceeds"),
    [
        (10, "size: 8", 10, True),
        (3, "size: 8", 3, False),
        (10, "size: 4.2", 10, False),  # 17.6 of the field's 78.5 square degrees.
        (10, "size: 4.7", 10, True),
        (10, "size: 8, contrast: 9%", 0, False),
        (10, "size: 8, contrast: 11%", 10, True),
        (10, "size: 8, off_color: '#eaeaea'", 0, False),  # The darker side is above 0.80.
    ],
)
def test_flashes_are_counted_on_the_frames(load, frequency, look, flashes, exceeds):
    paradigm = load(f"stimulus: {{{look}}}\ntargets: [{{label: a, frequency: {frequency}}}]")
    exposure = flash_exposure(arrange(paradigm, SCREEN)[0])
    assert (exposure.flashes, exposure.exceeds) == (flashes, exceeds)


def test_saturated_red_counts_even_when_it_is_dim(load):
    paradigm = load("stimulus: {size: 8, color: '#a00000'}\ntargets: [{label: a, frequency: 10}]")
    exposure = flash_exposure(arrange(paradigm, SCREEN)[0])
    assert (exposure.flashes, exposure.red_flashes, exposure.exceeds) == (0, 10, True)


def test_the_comfort_speller_has_no_flashes_where_speller_40_exceeds_the_thresholds():
    comfort, usual = (
        flash_exposure(arrange(load_paradigm(n), SCREEN)[0]) for n in ("comfort-speller", "speller-40")
    )
    assert comfort.flashes == 0 and usual.exceeds
