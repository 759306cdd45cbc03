"""The pictures on the cards of the menu."""

from collections.abc import Callable

from PIL.ImageDraw import ImageDraw

from vepbci.apps.navigation import drawing
from vepbci.apps.navigation.drawing import BLUE, GREEN, INK, PANEL, RED, Drawing


def icon(name: str) -> Drawing:
    if name.startswith("pacman"):
        return drawing.muncher("right", 38)
    image, pen = drawing.blank()
    _ICONS.get(name, _tiles)(pen)
    return Drawing.of(image)


def _map(pen: ImageDraw) -> None:
    for fold, color in enumerate(("#5c9a62", "#9cc07a", "#2b6f94")):
        left, dip = 8 + 48 * fold, 14 * (-1) ** fold
        pen.polygon(
            [(left, 47 + dip), (left + 48, 47 - dip), (left + 48, 135 - dip), (left, 135 + dip)], color
        )
    pen.polygon([(61, 50), (99, 50), (80, 96)], RED)
    pen.ellipse((58, 16, 102, 60), RED)
    pen.ellipse((71, 29, 89, 47), INK)


def _corridor(pen: ImageDraw) -> None:
    pen.polygon([(8, 150), (58, 102), (102, 102), (152, 150)], "#4d5468")
    pen.polygon([(8, 10), (58, 58), (58, 102), (8, 150)], "#5f7fb8")
    pen.polygon([(152, 10), (102, 58), (102, 102), (152, 150)], "#8d7bb5")
    pen.rectangle((58, 58, 102, 102), GREEN)


def _wheel(pen: ImageDraw) -> None:
    for end in ((16, 72), (144, 72), (80, 146)):
        pen.line([(80, 82), end], BLUE, 16)
    pen.ellipse((8, 8, 152, 152), outline=INK, width=17)
    pen.ellipse((58, 60, 102, 104), BLUE)
    pen.ellipse((72, 74, 88, 90), PANEL)


def _power(pen: ImageDraw) -> None:
    pen.arc((18, 26, 142, 150), -55, 235, RED, 16)
    pen.rounded_rectangle((72, 10, 88, 88), 8, RED)


def _tiles(pen: ImageDraw) -> None:
    for x in (14, 86):
        for y in (14, 86):
            pen.rounded_rectangle((x, y, x + 60, y + 60), 12, BLUE if x == y else INK)


_ICONS: dict[str, Callable[[ImageDraw], None]] = {
    "map": _map,
    "walk": _corridor,
    "drive": _wheel,
    "quit": _power,
}
