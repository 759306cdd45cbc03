import numpy as np
import pytest

from vepbci.display.monitors import claimed_refresh
from vepbci.display.timing import FrameClock, measure_refresh, trusted_refresh
from vepbci.errors import SessionError


@pytest.mark.parametrize("rate", [59.95, 75, 120, 143.86, 240])
def test_the_rate_is_measured_unrounded_despite_jitter_and_dropped_frames(rate):
    rng = np.random.default_rng(0)
    flips = 5000 + np.delete(np.arange(round(2 * rate)), [7, 40]) / rate
    measured = measure_refresh(flips + rng.normal(0, 2e-4, len(flips)))
    assert trusted_refresh(measured, round(rate)) == pytest.approx(rate, rel=2e-4)


@pytest.mark.parametrize("flips", [[], [1.0] * 50, np.random.default_rng(0).exponential(0.01, 200).cumsum()])
def test_flips_with_no_beat_give_no_rate(flips):
    assert measure_refresh(flips) is None


@pytest.mark.parametrize(
    ("measured", "expected"),
    [(None, 60), (380, None), (2000, None), (380, 60), (30, None), (30, 60), (72, 144)],
)
def test_an_unsound_rate_is_refused_with_how_to_mend_it(measured, expected):
    with pytest.raises(SessionError, match=r"vertical sync is off.*Turn vertical sync on"):
        trusted_refresh(measured, expected)


def test_each_monitor_is_held_to_its_own_rate():
    monitors = [(0, 0, 60.0), (1920, 0, 144.0)]
    assert trusted_refresh(143.9, claimed_refresh(1920, 0, monitors)) == 143.9
    with pytest.raises(SessionError, match="should run at 144 Hz"):  # The driver follows the other monitor.
        trusted_refresh(60.0, claimed_refresh(1920, 0, monitors))


def test_a_dropped_frame_is_counted_and_shifts_no_later_frame():
    clock, shown, dropped = FrameClock(60), [], []
    for start, flip in [(-0.9, 0), (0.1, 1), (1.1, 4), (4.1, 5), (6.5, 7), (7.1, 8)]:
        shown.append(clock.coming_frame(100 + start / 60))
        dropped.append(clock.flipped(100 + flip / 60, True))
    assert shown == [0, 1, 2, 5, 7, 8]
    assert dropped == [0, 0, 2, 0, 1, 0]


def test_rest_starts_the_count_again_and_drops_nothing():
    clock = FrameClock(60)
    clock.flipped(0, True)
    clock.flipped(1 / 60, False)
    assert clock.coming_frame(5) == 0
    assert clock.flipped(5, True) == 0


@pytest.mark.parametrize("true_rate", [59.99, 60.01])
def test_an_error_in_the_measured_rate_does_not_add_up(true_rate):
    clock, flips = (
        FrameClock(60),
        np.arange(36_000) / true_rate + np.random.default_rng(0).normal(0, 3e-4, 36_000),
    )
    shown = np.array([(clock.coming_frame(flip - 0.012), clock.flipped(flip, True)) for flip in flips])
    assert np.abs(shown[:, 0] - 60 * flips).max() < 0.8
    assert np.count_nonzero(np.diff(shown[:, 0]) != 1) == 6 and not shown[:, 1].any()
