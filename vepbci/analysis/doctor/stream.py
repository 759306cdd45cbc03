"""Judges the amplifier's stream and each of its channels, and the eye tracker's stream."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np
import pylsl

from vepbci.analysis.doctor.findings import Finding, Status, from_message
from vepbci.analysis.doctor.listening import Heard
from vepbci.devices.discovery import find_gaze
from vepbci.devices.tracker import GazeInlet
from vepbci.paradigm import Rig
from vepbci.recording.quality import Quality, channel_quality, unit_advice

_CHECK = "Check the amplifier's power, its cable or radio, and that its connector is sending."
_ENOUGH = 2.0  # Seconds of EEG.
_STOPPED = 1.5  # A Cyton's bursts can be 0.9 s apart.
_RATE_OFF = (0.005, 0.02)
_JITTER = 0.02
_LAG = (-0.02, 0.3)
_USUAL_AMPLITUDE = 10.0
_GAZE_SECONDS = 2.0


def stream_findings(heard: Heard) -> Iterator[Finding]:
    yield _flow(heard)
    if heard.samples < _ENOUGH * heard.fs:
        yield Finding(
            "channels", "all", "skipped", "Too little EEG came to judge them.", "Mend the stream first."
        )
        return
    yield from (_rate(heard), _gaps(heard), _clock(heard))
    if all(re.fullmatch(r"ch\d+", channel.label) for channel in heard.eeg):
        advice = (
            "Name them under `amplifier: labels` in the rig, and list the EEG under `channels`, so that no "
            "counter or battery is decoded. `vepbci list` shows rigs that do so for known amplifiers."
        )
        yield Finding("stream", "labels", "warning", "The channels have no names.", advice)
    yield from _signal(heard)


def _flow(heard: Heard) -> Finding:
    name = f"'{heard.name}'{', a stand-in with no real EEG' if heard.stand_in else ''}"
    values: dict[str, float | str] = {
        "name": heard.name,
        "channels": len(heard.eeg),
        "samples": heard.samples,
    }
    if not heard.samples:
        return Finding(
            "stream", "amplifier", "failed", f"{name} is there, and sends no samples.", _CHECK, values
        )
    if heard.silence > _STOPPED or heard.samples < _ENOUGH * heard.fs:
        text = f"{name} stopped sending after {heard.samples / heard.fs:.1f} s of EEG."
        return Finding("stream", "amplifier", "failed", text, _CHECK, values)
    others = [channel.label for channel in heard.channels if not channel.is_eeg]
    rest = f" Not decoded: {', '.join(others)}." if others else ""
    return Finding("stream", "amplifier", "ok", f"{name}: {len(heard.eeg)} EEG channels.{rest}", "", values)


def _rate(heard: Heard) -> Finding:
    off = abs(heard.true_rate / heard.fs - 1)
    status: Status = "ok" if off < _RATE_OFF[0] else "warning" if off < _RATE_OFF[1] else "failed"
    advice = (
        f"Frequencies will seem {off:.1%} off. Set the same rate in the connector as in the amplifier. "
        "Lost samples also lower the figure; `--seconds 60` measures it better."
    )
    text = f"{heard.true_rate:.2f} Hz, where the stream declares {heard.fs:g} Hz."
    values: dict[str, float | str] = {"true_rate": round(heard.true_rate, 4), "nominal_rate": heard.fs}
    return Finding("stream", "rate", status, text, "" if status == "ok" else advice, values)


def _gaps(heard: Heard) -> Finding:
    lost, seconds = [gap.seconds for gap in heard.gaps if gap.cause == "lost"], heard.samples / heard.fs
    missing = sum(lost) + heard.invalid / heard.fs
    values: dict[str, float | str] = {"gaps": len(lost), "missing_ms": round(1000 * missing, 1)}
    if not (lost or heard.invalid):
        return Finding("stream", "gaps", "ok", f"None in {seconds:.0f} s.", "", values)
    causes = [f"{len(lost)} gap{'s' * (len(lost) > 1)}"] * bool(lost)
    causes += [f"{heard.invalid} samples of NaN"] * bool(heard.invalid)
    advice = (
        "A trial with a gap is repeated. Bring a radio's receiver close, on a USB extension and away from Wi-Fi; "
        "charge the battery; use a wired network; close other programs."
    )
    text = f"{' and '.join(causes)} in {seconds:.0f} s: {1000 * missing:.0f} ms of EEG are missing."
    return Finding(
        "stream",
        "gaps",
        "warning" if len(lost) == 1 and not heard.invalid else "failed",
        text,
        advice,
        values,
    )


def _clock(heard: Heard) -> Finding:
    values: dict[str, float | str] = {
        "clock_error_s": round(heard.clock_error, 3),
        "jitter_ms": round(1000 * heard.jitter, 2),
        "lag_ms": round(1000 * heard.lag, 1),
    }
    if (trouble := _clock_trouble(heard)) is not None:
        return Finding("stream", "clock", "warning", *trouble, values)
    return Finding(
        "stream", "clock", "ok", f"LSL's, with {1000 * heard.jitter:.1f} ms of jitter.", "", values
    )


def _clock_trouble(heard: Heard) -> tuple[str, str] | None:
    mend = "If you can, make the connector stamp samples with LSL's `local_clock`."
    if jumps := [gap for gap in heard.gaps if gap.cause == "clock"]:
        return f"The stamps jumped by {jumps[0].seconds:+.2f} s.", f"A trial with a jump is repeated. {mend}"
    if heard.clock_error:
        clock = (
            "in Unix time"
            if heard.clock_error > 1e9
            else f"by a clock that is {heard.clock_error:+.0f} s off"
        )
        return f"Samples are stamped {clock}.", f"vepbci corrects for that. {mend}"
    if not _LAG[0] < heard.lag < _LAG[1]:
        side = "before" if heard.lag > 0 else "after"
        text = f"Samples are stamped {1000 * abs(heard.lag):.0f} ms {side} they arrive."
        return text, f"Either they are that late, or onsets will be that wrong without a trigger. {mend}"
    if heard.jitter > _JITTER:
        advice = (
            "vepbci fits a line through them, but a trigger channel is surer. Choose smaller blocks in the "
            "connector; for a Cyton, set its dongle's latency timer to 1 ms."
        )
        return f"The stamps jitter by {1000 * heard.jitter:.0f} ms.", advice
    return None


def _signal(heard: Heard) -> Iterator[Finding]:
    microvolts, labels = heard.microvolts(), [channel.label for channel in heard.eeg]
    qualities = channel_quality(microvolts, heard.fs, labels)
    if (typical := _typical_amplitude(qualities)) is None:
        yield Finding(
            "stream", "units", "skipped", "No channel carries a signal.", "Mend the channels first."
        )
    elif (advice := unit_advice(qualities)) is None:
        text = f"The EEG measures {typical:.2g} µV, which is plausible."
        yield Finding("stream", "units", "ok", text, "", {"amplitude_uv": round(typical, 3)})
    else:
        yield from_message("stream", "units", advice)
        # In the likely unit, so that a wrong one neither condemns every channel nor hides a bad one.
        scale = 1000.0 ** round(np.log10(_USUAL_AMPLITUDE / typical) / 3)
        qualities = channel_quality(microvolts * scale, heard.fs, labels)
    usable = any(quality.state in ("good", "mains") for quality in qualities)
    yield from (_channel(quality, "warning" if usable else "failed") for quality in qualities)


def _typical_amplitude(qualities: Sequence[Quality]) -> float | None:
    amplitudes = [
        q.amplitude for q in qualities if q.state not in ("missing", "flat", "railed") and q.amplitude
    ]
    return float(np.median(amplitudes)) if amplitudes else None


def _channel(quality: Quality, if_bad: Status) -> Finding:
    values: dict[str, float | str] = {
        "state": quality.state,
        "amplitude_uv": round(quality.amplitude, 3),
        "mains_uv": round(quality.mains, 3),
        "mains_hz": quality.mains_frequency,
    }
    text = (
        f"{quality.amplitude:.1f} µV, and {quality.mains:.1f} µV of mains at {quality.mains_frequency:g} Hz."
    )
    if quality.state == "good":
        return Finding("channels", quality.label, "ok", text, "", values)
    cause, _, advice = quality.advice.removeprefix(quality.label).partition(". ")
    text = f"It{cause}." if quality.state in ("missing", "flat", "railed") else f"It{cause}: {text}"
    return Finding("channels", quality.label, if_bad, text, advice, values)


def gaze_findings(rig: Rig) -> Iterator[Finding]:
    assert rig.gaze is not None
    with closing(GazeInlet(find_gaze(rig, lambda: None), rig.gaze)) as tracker:
        end = pylsl.local_clock() + _GAZE_SECONDS
        seen: list[bool] = []
        while pylsl.local_clock() < end:
            seen += [bool(np.isfinite(row[:2]).all()) for row in tracker.pull(0.1)[1]]
    if not seen:
        advice = "Start tracking in the eye tracker's own program."
        yield Finding("stream", "eye tracker", "failed", f"'{tracker.name}' sends no samples.", advice)
        return
    text = f"'{tracker.name}' sends {len(seen) / _GAZE_SECONDS:.0f} samples a second, {np.mean(seen):.0%} with a gaze."
    advice = (
        ""
        if np.mean(seen) > 0.5
        else "Seat someone in the tracker's view, and calibrate it in its own program."
    )
    yield Finding("stream", "eye tracker", "warning" if advice else "ok", text, advice)
