"""`vepbci demo`."""

from dataclasses import replace
from pathlib import Path

from vepbci.cli import sessions
from vepbci.cli.output import TerminalReporter
from vepbci.errors import InputError


def demo(
    paradigm: sessions.ParadigmName = "keypad-12",
    rig: sessions.RigName = "simulated",
    blocks: sessions.Blocks = None,
    copy: sessions.Copy = None,
    trials: sessions.Trials = None,
    decoder: sessions.DecoderName = None,
    participant: sessions.Participant = "demo",
    data_dir: sessions.DataDir = sessions.DATA_DIR,
    replay: sessions.Replay = None,
    headless: sessions.Headless = False,
    yes: sessions.Yes = False,
    seed: sessions.Seed = None,
    as_json: sessions.Json = False,
) -> None:
    """Calibrate and then go online, with a simulated participant."""
    from vepbci.session.demo import demo_plans

    sessions.check_task(copy, trials)
    with TerminalReporter() as reporter:
        plan = sessions.make_plan(
            "run",
            reporter,
            paradigm,
            rig,
            participant,
            data_dir,
            decoder,
            replay,
            headless,
            yes,
            seed,
        )
        if not plan.simulated:
            raise InputError(
                "A demo needs a rig with `simulator:`. With an amplifier, use `calibrate` and `run`."
            )
        calibration, online = demo_plans(replace(plan, copy=copy, trials=trials), blocks, reporter.notice)
        summary = calibrated = sessions.start(calibration, reporter)
        if calibrated["completed"]:
            summary = sessions.start(replace(online, model=Path(calibrated["model"])), reporter)
            summary["calibration"] = calibrated
    if not as_json and summary is not calibrated:
        sessions.describe(calibrated)
    sessions.finish(summary, as_json)
