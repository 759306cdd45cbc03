"""A whole calibration or online run: checked beforehand, supervised, and summed up in its folder.

The decoders' libraries take seconds to load, so they are imported only where they are needed.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vepbci import __version__
from vepbci.apps import Task, app_class, make_app
from vepbci.errors import InputError, SessionError
from vepbci.paradigm import Paradigm
from vepbci.paradigm.loader import dump_paradigm
from vepbci.paradigm.rig import dump_rig
from vepbci.paradigm.rig_outputs import OutputSection
from vepbci.recording.folders import RunFolder, create_run_folder
from vepbci.session.plan import Plan
from vepbci.session.supervisor import Outcome, Reporter, log, supervise
from vepbci.session.worker import LOG_FORMAT
from vepbci.simulation.replay import ReplaySet

Summary = dict[str, Any]

_MOST_DROPPED = 0.01
_TRIAL_RATE = 250.0  # Any usual rate will do to see whether a decoder takes the paradigm.


def run_session(plan: Plan, reporter: Reporter) -> Summary:
    """Returns the summary that it stores. If the session fails, it stores what there is and raises."""
    check_parts(plan.paradigm, plan.task)
    plan = _with_rig_checked(plan)
    replay = None if plan.replay is None else ReplaySet.load(plan.replay, plan.paradigm)
    if replay is not None:
        plan = _fitted_to(replay, plan, reporter)
    folder = create_run_folder(plan.home, plan.kind, plan.paradigm.name)
    folder.paradigm.write_text(dump_paradigm(plan.paradigm), encoding="utf-8")
    folder.rig.write_text(dump_rig(plan.rig), encoding="utf-8")
    if replay is not None and plan.kind == "calibrate":
        replay.note_use(replay.first(_blocks(plan), plan.paradigm.trial.no_control), folder.replayed)
    with _logging_to(folder):
        outcome = supervise(plan, folder, reporter)
    summary = _summarise(plan, folder, outcome)
    if outcome.tally.dropped_frames > _MOST_DROPPED * outcome.tally.seconds * (outcome.refresh_rate or 0):
        reporter.notice(
            f"{outcome.tally.dropped_frames} frames were dropped, which distorts the stimuli and lowers accuracy. "
            "Close other programs, or lower the screen's resolution."
        )
    try:
        if outcome.failure is not None:
            raise _with_what_was_kept(outcome, folder)
        if plan.kind == "calibrate" and outcome.completed:
            summary["completed"] = False  # Should the fit be refused or interrupted.
            reporter.step("Fitting the decoder")
            from vepbci.session.fitting import fit_calibration

            summary |= fit_calibration(plan.paradigm, folder, reporter)
            summary |= {"completed": True, "itr": _rate(plan, summary["accuracy"], outcome)}
    finally:
        with suppress(OSError):  # A full disk has been reported as the failure.
            folder.write_summary(summary)
    return summary


def check_parts(paradigm: Paradigm, task: Task) -> None:
    """Whether the app and the decoder take the paradigm. This can be known before anyone sits down."""
    make_app(paradigm, task)
    if paradigm.decoder.name == "auto" and not paradigm.decoder.options:  # It serves every paradigm.
        return
    from vepbci.decoding import make_decoder

    try:
        make_decoder(paradigm.decoder.name, paradigm, _TRIAL_RATE, **paradigm.decoder.options)
    except InputError as error:
        written = ("decoder",) in paradigm.document.places
        raise paradigm.error(("decoder",), str(error)) if written else error from None


def _with_rig_checked(plan: Plan) -> Plan:
    rig = plan.rig
    if rig.decisions is not None and (plan.kind == "calibrate" or plan.simulated):
        raise InputError(
            "This rig takes its decisions from BCI2000, so it has no EEG to calibrate or simulate."
        )
    types = any(output.kind == "keys" for output in rig.outputs)
    if app_class(plan.paradigm).floats and not (types or plan.simulated or plan.headless):
        rig = rig.model_copy(update={"outputs": (*rig.outputs, OutputSection(kind="keys"))})
    return replace(plan, rig=rig)


def _blocks(plan: Plan) -> int:
    return plan.paradigm.trial.blocks * max(1, len(plan.paradigm.conditions))


def _fitted_to(replay: ReplaySet, plan: Plan, reporter: Reporter) -> Plan:
    paradigm = plan.paradigm
    if plan.kind == "calibrate" and _blocks(plan) > replay.repeats:
        raise InputError(
            f"{replay.path} has {replay.repeats} trials a target, too few for {_blocks(plan)} blocks. Lower --blocks."
        )
    if (paradigm.policy.window or 0) > replay.seconds:
        raise paradigm.error(
            ("policy", "window"), f"is longer than the replayed trials, {replay.seconds:g} s. Shorten it"
        )
    if paradigm.trial.stimulation > replay.seconds:
        reporter.notice(f"Trials are cut to the {replay.seconds:g} s that {replay.path.name} holds.")
        paradigm = paradigm.changed("trial", stimulation=replay.seconds)
    if not replay.by_target[-1]:
        paradigm = paradigm.changed("trial", no_control=0)
    return replace(plan, paradigm=paradigm)


@contextmanager
def _logging_to(folder: RunFolder) -> Iterator[None]:
    handler = logging.FileHandler(folder.log, encoding="utf-8")
    handler.setFormatter(logging.Formatter(LOG_FORMAT.replace("%(processName)s", "supervisor")))
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        with suppress(OSError):
            handler.close()


def _with_what_was_kept(outcome: Outcome, folder: RunFolder) -> InputError | SessionError:
    assert outcome.failure is not None
    if not outcome.tally.trials:
        return outcome.failure
    return type(outcome.failure)(
        f"{outcome.failure}\nThe {outcome.tally.trials} trials so far are in {folder.recording}."
    )


def _summarise(plan: Plan, folder: RunFolder, outcome: Outcome) -> Summary:
    tally, prepared = outcome.tally, outcome.begin.prepared if outcome.begin else None
    accuracy = tally.correct / tally.cued if tally.cued else None
    open_ended = plan.kind == "run" and plan.trials is None and plan.copy is None
    latencies = 1000 * np.array(outcome.latencies)
    return {
        **dict(tally.result),
        "app": {"name": plan.paradigm.app.name, **dict(tally.result)},
        "vepbci": __version__,
        "kind": plan.kind,
        "paradigm": plan.paradigm.name,
        "participant": plan.participant,
        "eeg": "replayed" if plan.replay else "simulated" if plan.simulated else "amplifier",
        "seed": plan.seed,
        "completed": outcome.failure is None and (outcome.completed or (open_ended and prepared is not None)),
        "recording": str(folder.recording) if folder.recording.exists() else None,
        "model": str(prepared.model) if prepared and prepared.model else None,
        "decoder": prepared.decoder if prepared else None,
        "trials": tally.trials,
        "accuracy": accuracy,
        "itr": _rate(plan, accuracy, outcome),
        "seconds": round(tally.seconds, 3),
        "refresh_rate": outcome.refresh_rate,
        "dropped_frames": tally.dropped_frames,
        "latency_ms": latencies.round(2).tolist(),
        **({"error": str(outcome.failure)} if outcome.failure else {}),
    }


def _rate(plan: Plan, accuracy: float | None, outcome: Outcome) -> float | None:
    if accuracy is None:
        return None
    from vepbci.decoding.metrics import bits_per_minute

    return bits_per_minute(len(plan.paradigm.targets), accuracy, outcome.tally.seconds / outcome.tally.trials)
