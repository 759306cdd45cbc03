import numpy as np
import pytest
from PIL import Image

from vepbci.errors import InputError

RED, GREEN, BLUE, WHITE = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]
QUARTERS = Image.fromarray(np.array([[RED, GREEN], [BLUE, WHITE]], np.uint8))


def middle(app):
    for _ in range(20):  # Tiles are read one a frame.
        pixels = app.scene().figures[0].picture.pixels
    return pixels[len(pixels) // 2, pixels.shape[1] // 2, :3].tolist()


@pytest.fixture(params=["picture.png", "tiles"])
def source(request, tmp_path):
    """Four coloured quarters, 1024 pixels across. The tiles lie far from the corner of their world."""
    QUARTERS.resize((1024, 1024), Image.Resampling.NEAREST).save(tmp_path / "picture.png")
    for zoom, count in ((8, 2), (9, 4)):
        for x, y in np.ndindex(count, count):
            (folder := tmp_path / f"tiles/{zoom}/{x + 50 * count}").mkdir(parents=True, exist_ok=True)
            color = QUARTERS.getpixel((2 * x // count, 2 * y // count))
            Image.new("RGB", (256, 256), color).save(folder / f"{y + 30 * count}.png")
    return request.param


def test_it_pans_and_zooms_over_the_users_own_map(start, choose, source):
    app = start("map", source=source)
    choose(app, "up", "left", pause=1)
    assert middle(app) == RED
    choose(app, "zoom in", "zoom in", "right", "right", "right", pause=1)
    assert (middle(app), app.view) == (GREEN, (652, 232, 0))
    choose(app, "zoom out", "zoom out", "down", "down", "rest", pause=1)
    assert (middle(app), app.view) == (WHITE, (652, 792, 1))
    choose(app, *["left"] * 9, pause=1)
    assert app.view.x == 0
    assert app.intention() is None


def test_places_are_visited_in_turn(start, play, source):
    app = start(
        "map", source=source, visit=[{"name": "A", "x": 0, "y": "100%"}, {"name": "B", "x": 0.9, "y": 0.1}]
    )
    play(app)
    assert (app.result()["places_visited"], middle(app)) == (2, GREEN)


def test_inside_a_ring_it_is_round(start):
    opacity = start("map").scene().figures[0].picture.pixels[..., 3] / 255
    assert opacity.mean() == pytest.approx(np.pi / 4, abs=0.01)


def test_a_damaged_tile_is_left_empty(start, choose, source, tmp_path):
    (tmp_path / "tiles/8/100/60.png").write_text("damaged")
    app = start("map", source="tiles")
    choose(app, "up", "left", pause=1)
    assert max(middle(app)) < 50


@pytest.mark.parametrize(
    ("name", "advice"),
    [("gone.png", "there is no"), ("changed.yaml", "cannot be read"), (".", "holds no tiles")],
)
def test_a_bad_source_is_explained(start, name, advice):
    with pytest.raises(InputError, match=f"app.source: .*{advice}"):
        start("map", source=name)
