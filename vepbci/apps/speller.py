"""Types the label of each selection."""

from collections.abc import Sequence
from typing import Any

from vepbci.apps.base import App, Task
from vepbci.apps.scene import Scene
from vepbci.errors import InputError
from vepbci.paradigm import Paradigm

_SPACE = ("space", "␣", " ")
_DELETE = ("delete", "backspace", "⌫")


def typed_by(label: str) -> str | None:
    """The text that a key adds, or None for delete. A key that holds a word adds a space too."""
    if label.lower() in _DELETE:
        return None
    if label.lower() in _SPACE:
        return " "
    return label if len(label) == 1 else f"{label} "


class Speller(App):
    """Types the labels. Given a text to copy, it knows the next right key, which after a slip is delete."""

    def __init__(self, paradigm: Paradigm, task: Task) -> None:
        super().__init__(paradigm, task)
        self._keys = [typed_by(label) for label in paradigm.labels]
        self._delete = self._keys.index(None) if None in self._keys else None
        self._typed: list[str] = []
        self._goal = None if task.goal is None else self._keystrokes(task.goal)

    @property
    def text(self) -> str:
        return "".join(self._typed)

    def select(self, target: int, probabilities: Sequence[float] | None = None) -> None:
        if (key := self._keys[target]) is None:
            del self._typed[-1:]
        else:
            self._typed.append(key)

    def scene(self) -> Scene:
        return Scene(self.text, None if self._goal is None else "".join(self._goal))

    def intention(self) -> int | None:
        if self._goal is None or self.finished():
            return None
        if self._delete is not None and self._typed != self._goal[: len(self._typed)]:
            return self._delete
        return self._keys.index(self._goal[len(self._typed)])

    def finished(self) -> bool:
        if self._goal is None:
            return False
        return self._typed == self._goal if self._delete is not None else len(self._typed) >= len(self._goal)

    def result(self) -> dict[str, Any]:
        return {"text": self.text}

    def _keystrokes(self, text: str) -> list[str]:
        """What the keys that spell `text` add, longest key first. Case counts only if both cases have keys."""
        if not text:
            raise InputError("--copy needs some text. For free spelling, leave it out.")
        keys = sorted((key for key in self._keys if key), key=len, reverse=True)
        strokes, position = [], 0
        while position < len(text):
            rest = f"{text[position:]} "
            fitting = [key for key in keys if rest.startswith(key)]
            fitting += [key for key in keys if rest[: len(key)].lower() == key.lower()]
            if not fitting:
                raise InputError(
                    f"{self.paradigm.name} has no key for '{text[position]}' in the text to copy. "
                    f"Its keys are: {' '.join(self.paradigm.labels)}"
                )
            strokes.append(fitting[0])
            position += len(fitting[0])
        return strokes
