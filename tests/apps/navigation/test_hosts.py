"""The menu and the overlay, which run other apps."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vepbci.apps.navigation.keys import KEYS, read_chord
from vepbci.apps.scene import Command, Edit
from vepbci.errors import InputError


def test_the_menu_opens_an_app_and_comes_back_to_where_it_was_left(start, choose):
    app = start("home", apps=["walk", {"name": "pacman", "mazes": ["#####\n#P..#\n#####"]}])
    choose(app, "right", "up", "right", "home")
    assert app.guest is None
    assert app.result()["apps"]["pacman"]["score"] == 10
    choose(app, "up", "right", pause=1.5)
    assert app.guest.result()["won"]
    app.tick(2)
    assert app.guest is None
    choose(app, "up")
    assert app.guest.score == 0
    choose(app, "home", "right", "up")
    assert app.finished()


def test_the_simulated_participant_tries_every_app(start, play):
    app = start("home")
    play(app)
    assert app.result()["opened"] == ["pacman", "map", "walk", "drive"]


def test_leaving_the_vehicle_stops_it(start, choose):
    app = start("home", apps=["drive"])
    assert app.steers
    choose(app, "up", "up", "home")
    assert app.effects[-2:] == [Command("forward", movement=True), Command("stop")]
    choose(app, "up")
    assert app.guest.movement is None


def test_the_overlay_turns_selections_into_keys(start, choose):
    app = start("overlay", keys={"left": "alt+left"})
    choose(app, "up", "left", "right")
    assert app.floats
    assert app.effects == [Command("pageup"), Command("alt+left"), Command("right")]


def test_a_speller_types_from_inside_the_overlay(start, choose):
    app = start("keypad-12", {"app": {"name": "overlay", "inside": "speller"}})
    choose(app, "4", "2", "delete")
    assert [effect for effect in app.effects if isinstance(effect, Edit)] == [
        Edit(0, "4"),
        Edit(0, "2"),
        Edit(1, ""),
    ]
    assert app.result()["text"] == "4"


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("home", {"apps": ["walk", "pacmen"]}, "Did you mean 'pacman'"),
        ("home", {"apps": ["home"]}, "cannot run inside"),
        ("home", {"apps": [{"name": "pacman", "lifes": 1}]}, "Did you mean 'lives'"),
        ("overlay", {"keys": {"up": "pagup"}}, "Did you mean 'pageup'"),
        ("overlay", {"keys": {"up": "a+b"}}, "'a' cannot be held"),
        ("overlay", {"keys": {"upp": "a"}}, "Did you mean 'up'"),
    ],
)
def test_mistakes_are_explained(start, name, options, advice):
    with pytest.raises(InputError, match=f"changed.yaml, line .*{advice}"):
        start(name, **options)


@pytest.mark.parametrize(
    ("text", "chord"),
    [
        ("A", ["A"]),
        ("+", ["+"]),
        ("Ctrl++", ["ctrl", "+"]),
        ("Control + W", ["ctrl", "w"]),
        ("Page Down", ["pagedown"]),
    ],
)
def test_chords_are_read_as_people_write_them(text, chord):
    assert read_chord(text) == chord


@given(st.text("+ aF1ctrl\n", max_size=8))
def test_a_chord_is_refused_or_ends_in_a_key(text):
    try:
        key = read_chord(text)[-1]
    except ValueError as error:
        assert "not a key" in str(error) or "cannot be held" in str(error)
    else:
        assert key in KEYS or len(key) == 1
