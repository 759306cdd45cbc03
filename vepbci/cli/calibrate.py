"""`vepbci calibrate`."""

from dataclasses import replace

from vepbci.cli import sessions
from vepbci.cli.output import TerminalReporter


def calibrate(
    paradigm: sessions.ParadigmName,
    participant: sessions.Participant,
    rig: sessions.RigName = None,
    blocks: sessions.Blocks = None,
    decoder: sessions.DecoderName = None,
    data_dir: sessions.DataDir = sessions.DATA_DIR,
    replay: sessions.Replay = None,
    headless: sessions.Headless = False,
    yes: sessions.Yes = False,
    seed: sessions.Seed = None,
    as_json: sessions.Json = False,
) -> None:
    """Record cued trials, fit and cross-validate a decoder, and save the model."""
    with TerminalReporter() as reporter:
        plan = sessions.make_plan(
            "calibrate", reporter, paradigm, rig, participant, data_dir, decoder, replay, headless, yes, seed
        )
        if blocks is not None:
            plan = replace(plan, paradigm=plan.paradigm.changed("trial", blocks=blocks))
        summary = sessions.start(plan, reporter)
    sessions.finish(summary, as_json)
