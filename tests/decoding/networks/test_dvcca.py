import numpy as np
import pytest
from PIL import Image

from vepbci import make_decoder
from vepbci.decoding.algebra import canonical_correlations, centre, orthonormal
from vepbci.decoding.networks import branches, video

torch = pytest.importorskip("torch", reason="Training needs the extra `networks`.")

from vepbci.decoding.networks import learning  # noqa: E402

TIMES = np.arange(480) / 120


def film(paradigm, refresh_rate=60.0, times=TIMES):
    """(targets, samples, colours × groups)."""
    clip = video.cut_clip(paradigm, video.paint_pictures(paradigm), refresh_rate, times)
    return clip.resampling @ clip.pictures.reshape(len(clip.pictures), -1)[clip.shown]


def power(signals):
    """By quarters of a hertz, relative to the strongest."""
    total = (np.abs(np.fft.rfft(signals - signals.mean(axis=0), axis=0)) ** 2).sum(axis=1)
    return total / total.max()


@pytest.mark.parametrize("pattern", ["solid", "checkerboard", "rotation", "swing"])
@pytest.mark.parametrize("refresh_rate", [60.0, 240.0])
def test_each_pattern_shows_its_frequency_in_the_video(make_paradigm, pattern, refresh_rate):
    signals = film(make_paradigm(stimulus={"pattern": pattern}), refresh_rate)[2]
    assert power(signals).argmax() / 4 == 11
    assert np.abs(signals).max() > 0.5


def test_both_motions_of_a_pair_are_in_the_video(make_paradigm):
    spectrum = power(film(make_paradigm("pair", stimulus={"pattern": "zoom-rotation"}))[0])
    assert min(spectrum[4 * 5], spectrum[round(4 * 8.5)]) > 0.1 > spectrum[4 * 7]


def test_the_video_is_blank_before_onset_and_follows_each_targets_image(make_paradigm, tmp_path):
    for color in ("red", "blue"):
        Image.new("RGB", (8, 8), color).save(tmp_path / f"{color}.png")
    targets = [
        {"frequency": 9, "image": str(tmp_path / "red.png")},
        {"frequency": 11, "image": str(tmp_path / "blue.png")},
    ]
    signals = film(make_paradigm(targets=targets, stimulus={"pattern": "image"}), times=TIMES - 1)
    assert not signals[:, :100].any()
    assert signals.reshape(2, len(TIMES), 3, -1).std(axis=1).sum(axis=-1).argmax(axis=1).tolist() == [0, 2]


def test_numpy_gives_what_torch_gives():
    random = np.random.default_rng(0)
    weights = branches.first_weights(5, video.group_weights(), random)
    tensors = {key: torch.tensor(array) for key, array in weights.items()}
    shapes = {
        branches.picture_features: (7, 3, 24),
        branches.video_branch: (2, 60, 8),
        branches.eeg_branch: (2, 60, 5),
    }
    for branch, shape in shapes.items():
        inputs = random.standard_normal(shape, np.float32)
        np.testing.assert_allclose(
            branch(weights, inputs), branch(tensors, torch.tensor(inputs)).numpy(), atol=1e-5
        )


def test_the_loss_is_canonical_correlation():
    first, noise = np.random.default_rng(0).standard_normal((2, 4, 300))
    second = first[::-1] * [[2], [1], [0.5], [0]] + noise + 3
    expected = canonical_correlations(orthonormal(centre(first)) @ orthonormal(centre(second)).T)
    found = learning.total_correlation(torch.tensor(first.T[None]), torch.tensor(second.T[None]))
    assert found.item() == pytest.approx((expected**2).sum(), rel=1e-3)


@pytest.mark.parametrize("kind", ["code", "chirp"])
def test_codes_and_chirps_are_decoded_from_one_block(make_paradigm, simulate_eeg, kind):
    paradigm = make_paradigm(kind)
    decoder = make_decoder("dvcca", paradigm, 240.0, steps=30).fit(*simulate_eeg(paradigm, 1)[:2])
    assert decoder.score(*simulate_eeg(paradigm, 2, seed=1)[:2]) == 1
