"""`vepbci enrol`."""

from pathlib import Path
from typing import Annotated

import typer

from vepbci.cli import sessions
from vepbci.cli.output import print_facts, print_json
from vepbci.errors import InputError


def enrol(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="What the participant calls them, such as Mum.")
    ],
    participant: sessions.Participant,
    pictures: Annotated[
        list[Path] | None, typer.Argument(metavar="[PICTURE]...", help="Each shows this person alone.")
    ] = None,
    forget: Annotated[bool, typer.Option("--forget", help="Remove this person.")] = False,
    data_dir: sessions.DataDir = sessions.DATA_DIR,
    as_json: sessions.Json = False,
) -> None:
    """Let the camera recognise someone, so that the spellers can offer to greet them."""
    from vepbci.devices.context import faces
    from vepbci.recording.folders import participant_folder

    home = participant_folder(data_dir, participant)
    if forget == bool(pictures):
        raise InputError(f"Give either pictures of {name}, or --forget.")
    known = faces.enrol(home, name, pictures) if pictures else faces.forget(home, name)
    people = {person: len(descriptors) for person, descriptors in known.people.items()}
    if as_json:
        return print_json({"file": str(home / faces.FILE), "people": people})
    facts = [(person, f"{count} picture{'s' * (count != 1)}") for person, count in people.items()]
    return print_facts(f"Whom the camera of {participant} knows", [*facts, ("File", str(home / faces.FILE))])
