"""`vepbci words`."""

from pathlib import Path
from typing import Annotated

import typer

from vepbci.cli import sessions
from vepbci.cli.output import print_facts, print_json
from vepbci.errors import InputError


def words(
    participant: sessions.Participant,
    texts: Annotated[
        list[Path] | None, typer.Argument(metavar="[TEXT]...", help="Plain text files, in any language.")
    ] = None,
    english: Annotated[
        bool | None, typer.Option("--english/--no-english", help="Whether to predict English too.")
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Forget the texts given before.")] = False,
    data_dir: sessions.DataDir = sessions.DATA_DIR,
    as_json: sessions.Json = False,
) -> None:
    """Teach the spellers a participant's words from their own texts, or show what they know."""
    from vepbci.apps.language import files, training
    from vepbci.recording.folders import participant_folder

    home = participant_folder(data_dir, participant)
    if replace and not texts:
        raise InputError("--replace needs the texts to put in place of the earlier ones.")
    typed = files.read(home / files.TYPED, files.Typed)
    if texts or english is not None:
        trained = training.train(home, texts or (), english, replace)
    else:
        trained = files.read(home / files.TRAINED, files.Trained) or files.Trained(counts={})
    known, sentences = trained.counts.get("", {}), len(typed.sentences) if typed else 0
    if as_json:
        return print_json(
            {"folder": str(home), "words": len(known), "sentences": sentences, "english": trained.english}
        )
    facts = {
        "From texts": f"{len(known):,} different words",
        "Typed": f"{sentences:,} sentences",
        "English": "predicted too" if trained.english else "not predicted",
        "Folder": str(home),
    }
    return print_facts(f"The words of {participant}", facts.items())
