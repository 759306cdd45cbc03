import numpy as np
import pytest

from vepbci.apps import Speak, Task, make_app
from vepbci.apps.base import BLINK
from vepbci.errors import InputError
from vepbci.paradigm import load_paradigm

SPELLER, MENU = load_paradigm("grid-speller"), load_paradigm("grid-menu")
UP, RIGHT, DOWN, LEFT = range(4)


def variant(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    return load_paradigm(tmp_path / "mine.yaml")


def play(app, slip_rate=0.0):
    """Returns what was spoken, and in how many steps."""
    rng, steps = np.random.default_rng(0), 0
    while not app.finished() and steps < 1000:
        action = rng.choice([BLINK, *range(4)]) if rng.random() < slip_rate else app.intention()
        app.blink() if action == BLINK else app.select(action)
        steps += 1
    return [effect.text for effect in app.effects if isinstance(effect, Speak)], steps


def labels(app):
    return [figure.text for figure in app.scene().figures if figure.shape == "text"]


@pytest.mark.parametrize("slip_rate", [0, 0.2])
def test_a_sentence_is_typed_and_spoken_with_four_moves_and_a_blink(slip_rate):
    app = make_app(SPELLER, Task("I need Xzq now."))
    assert play(app, slip_rate)[0][-1] == app.result()["text"] == "I NEED XZQ NOW."


def test_prediction_shortens_the_way_and_favours_the_first_move_of_it():
    def steps(**options):
        return play(make_app(SPELLER.changed("app", **options), Task("what time is it")))[1]

    assert steps() < 0.6 * steps(predict=False)
    app = make_app(SPELLER, Task())
    app.select(UP)
    assert np.argmax(app.prior()) == DOWN and min(app.prior()) >= 0.15


def test_the_cursor_wraps_and_steps_over_gaps(tmp_path):
    app = make_app(variant(tmp_path, "extends: grid-speller\napp: {keys: 1 2 3 4 5, columns: 3}"), Task())
    for move in (LEFT, DOWN, RIGHT, UP, LEFT):
        app.select(move)
        app.blink()
    assert app.result()["text"] == "33145"


@pytest.mark.parametrize("slip_rate", [0, 0.2])
def test_a_nested_phrase_is_reached_and_spoken(slip_rate):
    app = make_app(MENU, Task("my back hurts"))
    assert play(app, slip_rate)[0][-1] == app.scene().text == "My back hurts"
    assert labels(app)[0] == "Yes"


def test_the_context_reorders_a_page_but_not_under_a_moving_cursor():
    app = make_app(MENU, Task())
    app.observe(frozenset({"time:morning", "place:home", "person:Mum"}))
    app.blink()
    assert app.effects[-1] == Speak("Good morning, Mum")
    app.select(RIGHT)
    app.observe(frozenset())
    assert labels(app)[:2] == ["Good morning, Mum", "Hello, Mum"]
    app.blink()
    assert labels(app)[0] == "Yes"


def test_a_carer_writes_phrases_of_their_own(tmp_path):
    text = "extends: grid-menu\napp:\n  phrases:\n  - no\n  - {label: Tea, say: 'Tea, please', when: 'heard:tea'}"
    app = make_app(variant(tmp_path, text), Task())
    app.observe(frozenset({"heard:the team won"}))
    assert labels(app) == ["no", "Tea"]
    app.observe(frozenset({"heard:some tea perhaps"}))
    app.blink()
    assert app.effects[-1] == Speak("Tea, please")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "extends: grid-menu\napp:\n  phrases:\n  - a\n  - {label: b, sey: c}",
            r"line 5.*Did you mean 'say'",
        ),
        ("extends: grid-menu\napp:\n  phrases:\n  - Drinks:\n    - Tea", r"line 4.*label"),
        ("extends: grid-menu\napp: {phrases: [{label: b, say: c, phrases: [d]}]}", "either speaks or opens"),
        ("extends: grid-menu\napp: {phrases: []}", "at least 1"),
        ("extends: grid-speller\nswitches: {blink: false}", "double blink"),
        ("extends: grid-speller\napp: {keys: delete speak}", "no key that types"),
        ("extends: keypad-12\napp: grid-speller", "up, right, down and left"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        make_app(variant(tmp_path, text), Task())


def test_a_phrase_that_the_menu_lacks_cannot_be_copied():
    with pytest.raises(InputError, match="Did you mean 'Thank you'"):
        make_app(MENU, Task("thank u"))
