"""From a calibration's recording to its model and its verdict."""

import math
from typing import Any

from threadpoolctl import threadpool_limits

from vepbci.decoding.calibration import calibrate
from vepbci.decoding.models import save_model
from vepbci.paradigm import Paradigm
from vepbci.recording.folders import RunFolder
from vepbci.recording.reader import load_xdf
from vepbci.recording.trials import Trials, trials_of, typical_alignment
from vepbci.session.desk import Reporter
from vepbci.session.switching import fit_recorded_switches


@threadpool_limits.wrap(limits=1)  # The matrices are small, and BLAS threads only wait for each other.
def fit_calibration(paradigm: Paradigm, folder: RunFolder, reporter: Reporter) -> dict[str, Any]:
    """From the recording as it was stored, exactly as `vepbci evaluate` would read it."""
    recording = load_xdf(folder.recording)
    trials = trials_of(recording, paradigm, folder.recording)
    model, verdict = calibrate(
        paradigm,
        trials.X,
        trials.y,
        trials.blocks,
        fs=trials.fs,
        refresh_rate=trials.refresh_rate,
        channels=trials.channels,
        progress=lambda done, total: reporter.step("Fitting the decoder", done, total),
    )
    model.onsets, model.latency = typical_alignment(recording)
    save_model(model, folder.model)
    accuracy = None if math.isnan(verdict.accuracy) else verdict.accuracy
    return {
        "model": str(folder.model),
        "decoder": verdict.decoder,
        "accuracy": accuracy,
        "window": verdict.window,
        "accuracy_by_window": {f"{window:g}": value for window, value in verdict.accuracy_by_window.items()},
        "held_out": _held_out(trials, verdict.choices),
        "onsets": model.onsets or "flip",
        "onset_delay_ms": round(1000 * model.latency, 2),
        "ignored_channels": list(verdict.ignored_channels),
        "advice": verdict.advice + (fit_recorded_switches(folder) if paradigm.switches.any else []),
    }


def _held_out(trials: Trials, choices: dict[int, int]) -> dict[str, Any]:
    tested = sorted(choices)
    columns = {"onsets": trials.onsets, "cued": trials.y, "conditions": trials.conditions}
    listed = {key: None if column is None else column[tested].tolist() for key, column in columns.items()}
    return {**listed, "chosen": [choices[trial] for trial in tested]}
