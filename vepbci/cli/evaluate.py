"""`vepbci evaluate`: cross-validate decoders on recordings."""

import json
import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vepbci.errors import InputError

if TYPE_CHECKING:
    from vepbci.analysis.evaluation import Score, Skipped


class Train(StrEnum):
    rest = "rest"
    one = "one"
    none = "none"


def evaluate(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="RECORDING...", help="Run folders, .npz sets, or folders of either."),
    ],
    decoder: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeat it, or use commas. By default, the paradigm's."),
    ] = None,
    window: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SECONDS", help="Repeat it, or use commas. By default 0.5, 1, 2 and the whole trial."
        ),
    ] = None,
    paradigm: Annotated[
        str | None,
        typer.Option(help="A name or a path. By default, the paradigm.yaml beside each recording."),
    ] = None,
    train: Annotated[
        Train, typer.Option(help="Calibrate on all blocks but the tested one, on one block, or not at all.")
    ] = Train.rest,
    start: Annotated[float, typer.Option(help="Seconds from stimulus onset to the window.")] = 0.0,
    calibration: Annotated[
        float | None, typer.Option(help="Cut calibration trials to these seconds.")
    ] = None,
    gaze: Annotated[float, typer.Option(help="Seconds between selections, for bit/min.")] = 0.5,
    confusions: Annotated[
        bool, typer.Option("--confusions", help="Print each confusion matrix too.")
    ] = False,
    csv: Annotated[Path | None, typer.Option(help="Also write the results to this new CSV file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")] = False,
    jobs: Annotated[int, typer.Option(min=1, help="Processes to use on this computer.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
) -> None:
    """Cross-validate decoders on recordings: accuracy, bit/min and confusions."""
    from rich.console import Console
    from rich.progress import Progress

    from vepbci.analysis import evaluation_output as output
    from vepbci.analysis.evaluation import Method
    from vepbci.analysis.evaluation_study import find_recordings, run_study
    from vepbci.paradigm import load_paradigm

    windows = tuple(dict.fromkeys(_seconds("window", text) for text in _split(window)))
    method = Method(windows, _seconds("start", start), train.value, calibration, _seconds("gaze", gaze))
    if csv:
        output.check_new_file(csv)
    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("Evaluating", total=None)
        scores, skipped = run_study(
            find_recordings(sources),
            _split(decoder),
            method,
            load_paradigm(paradigm) if paradigm else None,
            jobs=jobs,
            scheduler=scheduler,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    if as_json:
        typer.echo(json.dumps(output.as_json(method, scores, skipped), allow_nan=False))
    else:
        _print(scores, skipped, confusions)
    if csv:
        output.write_csv(csv, scores)


def _print(scores: list["Score"], skipped: list["Skipped"], confusions: bool) -> None:
    from rich.console import Console

    from vepbci.analysis.evaluation_output import confusion_text, score_table

    console = Console()
    if not console.is_terminal:
        console.width = 200  # A file or a pipe has no edge at which to fold.
    console.print(score_table(scores))
    for score in scores if confusions else ():
        typer.echo(confusion_text(score))
    for name in dict.fromkeys(score.recording for score in scores if score.held_out == "trials"):
        typer.echo(f"{name} has a single block, so its trials were held out in turn.")
    for each in skipped:
        typer.echo(f"Skipped {each.decoder} on {each.recording}: {each.reason}")


def _split(values: list[str] | None) -> list[str]:
    parts = (part.strip().lower() for value in values or () for part in value.split(","))
    return list(dict.fromkeys(part for part in parts if part))


def _seconds(flag: str, value: str | float) -> float:
    try:
        seconds = float(str(value).removesuffix("s"))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise InputError(f"--{flag} takes seconds, such as 0.5, and not '{value}'.")
    return seconds
