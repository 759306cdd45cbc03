"""What the context suggests before anything has been learned (Unlock Project dissertation, §5.4).

A tag is `kind:value`, such as `time:morning`, `place:home`, `person:Mum` or `heard:are you cold`.
"""

import re
from collections.abc import Collection

from vepbci.apps.language.text import fold, words_of

_GREETINGS = {"morning": "good morning", "afternoon": "good afternoon", "evening": "good evening"}
_REPLIES = (
    (r"\bhow (are|do) you\b", ("i am fine", "not so good")),
    (r"\b(thanks|thank you)\b", ("you are welcome",)),
    (r"\bgood ?night\b", ("good night",)),
    (r"\b(good ?bye|bye|see you)\b", ("goodbye", "see you soon")),
    (r"\b(hello|hi|good (morning|afternoon|evening))\b", ("hello",)),
    (r"^(am|is|are|was|were|do|does|did|can|could|will|would|shall|should|have|has|may)\b", ("yes", "no")),
    (r"(?<!what )\b(do you want|would you like)\b", ("yes please", "no thank you")),
)


def values(tags: Collection[str], kind: str) -> list[str]:
    """What the tags of one kind say, in order."""
    parts = (tag.partition(":") for tag in sorted(tags))
    return [value.strip() for name, _, value in parts if fold(name.strip()) == kind and value.strip()]


def lasting(tags: Collection[str]) -> frozenset[str]:
    """The tags to learn under. What others said is never stored."""
    return frozenset(fold(tag) for tag in tags if not values([tag], "heard"))


def mentioned(tags: Collection[str]) -> list[str]:
    """The words in the tags, which are likelier to be typed while they hold."""
    return [
        word for tag in sorted(tags) if not values([tag], "time") for word in words_of(tag.split(":", 1)[-1])
    ]


def openers(tags: Collection[str]) -> dict[str, float]:
    """English sentences that fit, each with a weight of up to about 1."""
    greeting = next((_GREETINGS[time] for time in values(tags, "time") if time in _GREETINGS), "hello")
    found: dict[str, float] = {}
    for name in filter(None, (" ".join(words_of(person)) for person in values(tags, "person"))):
        found |= {f"hello {name}": 0.2} | {f"{greeting} {name}": 0.6}
    for heard in values(tags, "heard"):
        for pattern, replies in _REPLIES:
            if re.search(pattern, " ".join(words_of(heard))):
                found |= {reply: 0.5 - 0.1 * rank for rank, reply in enumerate(replies)}
    return found
