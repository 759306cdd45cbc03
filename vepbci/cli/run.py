"""`vepbci run`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from vepbci.cli import sessions
from vepbci.cli.output import TerminalReporter


def run(
    paradigm: sessions.ParadigmName,
    participant: sessions.Participant,
    rig: sessions.RigName = None,
    copy: sessions.Copy = None,
    trials: sessions.Trials = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of the latest that fits.")
    ] = None,
    decoder: sessions.DecoderName = None,
    data_dir: sessions.DataDir = sessions.DATA_DIR,
    replay: sessions.Replay = None,
    headless: sessions.Headless = False,
    yes: sessions.Yes = False,
    seed: sessions.Seed = None,
    as_json: sessions.Json = False,
) -> None:
    """Go online: free use until Escape, copy-spelling, or cued trials."""
    sessions.check_task(copy, trials)
    with TerminalReporter() as reporter:
        plan = sessions.make_plan(
            "run", reporter, paradigm, rig, participant, data_dir, decoder, replay, headless, yes, seed
        )
        summary = sessions.start(replace(plan, copy=copy, trials=trials, model=model), reporter)
    sessions.finish(summary, as_json)
