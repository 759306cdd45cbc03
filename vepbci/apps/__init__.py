"""State machines that turn selections into scenes."""

from importlib.metadata import EntryPoint, entry_points

from vepbci.apps.base import App, Task
from vepbci.apps.scene import Command, Figure, Scene, Speak
from vepbci.errors import InputError, suggest
from vepbci.paradigm import Paradigm

__all__ = ["App", "Command", "Figure", "Scene", "Speak", "Task", "app_names", "make_app"]

_GROUP = "vepbci.apps"
_BUNDLED = {"choice": "base:App", "speller": "speller:Speller"}


def app_names() -> list[str]:
    """The bundled apps, and those that other packages add by entry point."""
    return sorted({*_BUNDLED, *entry_points(group=_GROUP).names})


def make_app(paradigm: Paradigm, task: Task) -> App:
    name = paradigm.app.name
    if name not in _BUNDLED and name not in app_names():
        raise paradigm.error(("app", "name"), f"there is no app '{name}'. {suggest(name, app_names())}")
    bundled = name in _BUNDLED and EntryPoint(name, f"vepbci.apps.{_BUNDLED[name]}", _GROUP)
    app: App = (bundled or entry_points(group=_GROUP)[name]).load()(paradigm, task)
    if task.goal is not None and app.scene().goal is None:
        raise InputError(
            f"--copy needs a speller, and {paradigm.name} runs the app '{name}'. Use --trials N."
        )
    return app
