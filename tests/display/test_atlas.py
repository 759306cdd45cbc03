import gc
import weakref

import numpy as np

from vepbci.display import sprites
from vepbci.display.atlas import Atlas


def test_thousands_of_texts_stay_right_are_drawn_once_and_are_let_go():
    texture, uploads = np.zeros((256, 256, 4), np.uint8), []

    def upload(x, y, pixels):
        uploads.append(pixels.shape)
        texture[y : y + pixels.shape[0], x : x + pixels.shape[1]] = pixels

    atlas, first = Atlas(256, upload), weakref.ref(sprites.text("first", 9))
    for number in range(2500):
        frame = [sprites.text("key", 9), sprites.text(str(number), 9)]
        corners = (atlas.coordinates(frame) * 256).round().astype(int)
        for sprite, ((left, top), _, (right, bottom), _) in zip(frame, corners, strict=True):
            assert sprite.pixels.any() and np.array_equal(texture[top:bottom, left:right], sprite.pixels)
        before = len(uploads)
        atlas.coordinates([sprites.text("key", 9), sprites.text(str(number), 9)])
        assert len(uploads) == before
    gc.collect()
    assert first() is None


def test_a_long_message_leaves_few_of_its_lines_behind_and_the_keys_are_drawn_once():
    key, lines = sprites.label("A", 9, 20), []
    for length in range(1, 200):
        lines.append(weakref.ref(sprites.text("x" * length, 9, "mono")))
    gc.collect()
    assert sum(line() is not None for line in lines) <= 32
    assert sprites.label("A", 9, 20) is key
