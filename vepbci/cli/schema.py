"""`vepbci schema`."""

import json
from typing import Annotated

import typer

from vepbci.errors import InputError, suggest


def schema(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="paradigm or rig.")] = "paradigm",
) -> None:
    """Print the JSON Schema with which an editor completes the keys."""
    from vepbci.paradigm.reference import json_schema

    if kind not in ("paradigm", "rig"):
        raise InputError(f"There is no schema for '{kind}'. {suggest(kind, ('paradigm', 'rig'))}")
    print(json.dumps(json_schema("rig" if kind == "rig" else "paradigm"), indent=1))
