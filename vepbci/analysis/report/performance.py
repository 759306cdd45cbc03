"""Sections on how well selecting went: by window, by target, by condition, and against the eye tracker."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from vepbci.analysis.report import layouts
from vepbci.analysis.report.blocks import (
    Bar,
    Block,
    Cell,
    Figure,
    Note,
    Row,
    Section,
    Table,
    Typed,
    counted,
    percent,
)
from vepbci.analysis.report.charts import BLUE, COLORS, GREY, INK, ORANGE, Axis, Chart, from_zero
from vepbci.analysis.report.runs import Run
from vepbci.analysis.report.scores import GAZE_SHIFT, Choice, Curve, Scores, online_curve, rates, share_right
from vepbci.analysis.report.verdict import grade
from vepbci.paradigm import Paradigm
from vepbci.recording.streams import GAZE

RATE_NOTE = f"Bit/min is Wolpaw's rate, with {GAZE_SHIFT:g} s between selections to move the gaze."
_PERCENT = Axis(0, 100, suffix="%")
_MOST_LISTED = 8


@dataclass(frozen=True)
class Trialled:
    """What one run showed of one condition."""

    choices: Sequence[Choice]
    ratings: Sequence[float]


def accuracy_bar(accuracy: float | None) -> Cell:
    return "–" if accuracy is None else Bar(percent(accuracy), accuracy, grade(accuracy))


def window_charts(
    curves: Mapping[str, Curve], targets: int, advised: float | None = None, mean: bool = False
) -> Row:
    """Accuracy and bit rate side by side, with a line for each named curve, and if asked their mean."""
    across = from_zero(max(max(curve) for curve in curves.values()), "Window (s)")
    speeds = {name: rates(curve, targets) for name, curve in curves.items()}
    right = Chart(across, _PERCENT)
    right.level(100 / targets, "guessing")
    speed = Chart(across, from_zero(max(max(each.values()) for each in speeds.values())))
    legend = _draw(right, {name: _in_percent(curve) for name, curve in curves.items()}, mean)
    _draw(speed, speeds, mean)
    for chart in (right, speed) if advised else ():
        chart.mark(advised or 0, "advised")
    accuracy = Figure(right.svg("Accuracy against window"), "Selections right", legend=legend)
    return Row([accuracy, Figure(speed.svg("Bit rate against window"), "Bit/min")])


def _in_percent(curve: Curve) -> Curve:
    return {window: 100 * value for window, value in curve.items()}


def _draw(chart: Chart, curves: Mapping[str, Curve], mean: bool) -> list[tuple[str, str]]:
    """Returns the legend."""
    named = len(curves) <= len(COLORS)
    colors = dict(zip(curves, COLORS, strict=False)) if named else dict.fromkeys(curves, GREY)
    for name, curve in curves.items():
        chart.curve(curve, colors[name], 1.3 if mean or not named else 2.2, name)
    legend = list(colors.items()) if named else [(f"each of {len(curves)}", GREY)]
    if mean and (shared := sorted(set.intersection(*map(set, curves.values())))):
        chart.curve({w: fmean(curve[w] for curve in curves.values()) for w in shared}, INK, 2.6, "mean")
        legend.append(("mean", INK))
    return legend if len(curves) > 1 else []


def by_window(run: Run, scores: Scores) -> Section | None:
    if not (curve := online_curve(run) if run.online else scores.curve):
        return None
    targets = len(run.paradigm.targets)
    speeds = rates(curve, targets)
    fastest = max(speeds, key=lambda window: speeds[window])
    lead = "The window is how long the person looks before a selection is made."
    if speeds[fastest] > 0 and grade(max(curve.values())) != "poor":
        lead += f" Information flows fastest at {fastest:g} s, with {percent(curve[fastest])} right."
    source = (
        "The run's cued trials were cut shorter and decoded again, by the model that it started with."
        if run.online
        else "Each trial was decoded by a model that had not seen it."
    )
    rows = [[f"{window:g} s", accuracy_bar(curve[window]), f"{speeds[window]:.0f}"] for window in curve]
    table = Table(["Window", "Right", "Bit/min"], rows, folded="The numbers")
    charts = window_charts({"": curve}, targets, scores.window)
    return Section("Accuracy and speed", lead, [charts, Note(f"{source} {RATE_NOTE}"), table])


def confusion_row(board: layouts.Board, choices: Sequence[Choice]) -> Row:
    names = [*board.labels, "no target"]
    wrong = layouts.mistakes(choices)
    rows = [[names[cued], names[chosen], str(count)] for (cued, chosen), count in wrong[:_MOST_LISTED]]
    if rest := sum(count for _, count in wrong[_MOST_LISTED:]):
        rows.append(["others", "", str(rest)])
    caption = (
        "Right selections out of the cues for each target."
        + " Arrows lead to what was chosen instead." * bool(wrong)
    )
    figure = Figure(layouts.confusion_map(board, choices), caption=caption)
    return Row([figure, Table(["Cued", "Chosen", "Times"], rows)] if rows else [figure], "wide")


def confusions(run: Run, scores: Scores) -> Section | None:
    if not (cued := scores.cued):
        return None
    wrong = sum(choice.cued != choice.chosen for choice in cued)
    when = "" if scores.tested_window is None else f" at {scores.tested_window:g} s"
    lead = f"{wrong or 'None'} of {counted(len(cued), 'selection')} went wrong{when}."
    blocks: list[Block] = [confusion_row(layouts.board_of(run.arrangement), cued)]
    if run.is_set and "layout" not in run.paradigm.document.data:
        blocks.append(
            Note("The paradigm gives no layout, so these may not be the places that the person saw.")
        )
    return Section("Confusions", lead, blocks)


def online_use(run: Run, scores: Scores) -> Section | None:
    """What an online run typed or achieved, and how long its selections took."""
    if not run.online:
        return None
    typed, results = _typed(run), _app_results(run)
    blocks: list[Block] = [Typed(typed)] if typed else []
    parts: list[Figure | Table] = [Table([], results)] if results else []
    seconds = [choice.seconds for choice in scores.choices if choice.seconds]
    if len(set(seconds)) > 1:
        parts.insert(0, _time_taken(seconds))
    if scores.choices and not scores.cued:
        parts.insert(
            0, Figure(layouts.usage_map(layouts.board_of(run.arrangement), scores.choices), "Selected")
        )
    lead = f"A typical selection rested on {np.median(seconds):.2g} s of EEG." if seconds else ""
    blocks += [Row(parts)] if parts else []
    return Section("What was typed" if typed else "Selections", lead, blocks) if blocks else None


def _typed(run: Run) -> str:
    if "text" not in run.summary and (saved := run.folder.path / "text.txt").is_file():
        return saved.read_text(encoding="utf-8", errors="replace")
    return str(run.summary.get("text") or "")


def _app_results(run: Run) -> list[list[str]]:
    def shown(value: object) -> str:
        return (
            ("no", "yes")[value]
            if isinstance(value, bool)
            else f"{value:g}"
            if isinstance(value, float)
            else str(value)
        )

    return [
        [key.replace("_", " ").capitalize(), shown(value)]
        for key, value in run.summary.get("app", {}).items()
        if key not in ("name", "text") and value is not None and not isinstance(value, dict | list)
    ]


def _time_taken(seconds: Sequence[float]) -> Figure:
    across = from_zero(max(seconds), "EEG for one selection (s)")
    counts, edges = np.histogram(seconds, 20, (0, across.high))
    chart = Chart(across, from_zero(max(5, counts.max())))
    chart.bars(edges, counts)
    return Figure(chart.svg("How long selections took"), "Selections")


def trialled(run: Run, scores: Scores | None) -> dict[str, Trialled]:
    """By condition, for those that were shown. A paradigm with none has one, with no name."""
    answers = [event for event in run.marked("rating") if isinstance(event.get("value"), int | float)]
    found = {}
    for index, name in enumerate([condition.name for condition in run.paradigm.conditions] or [""]):
        choices = [
            choice for choice in (scores.cued if scores else ()) if not name or choice.condition == index
        ]
        ratings = [event["value"] for event in answers if event.get("condition", "") == name]
        if choices or ratings:
            found[name] = Trialled(choices, ratings)
    return found


def condition_section(paradigm: Paradigm, people: Sequence[Mapping[str, Trialled]]) -> Section | None:
    """Means over `people`, who each count once."""
    names = [
        name for name in [*(c.name for c in paradigm.conditions), ""] if any(name in each for each in people)
    ]
    accuracies = {n: _mean(share_right(each[n].choices) for each in people if n in each) for n in names}
    ratings = {n: _mean(_mean(each[n].ratings) for each in people if n in each) for n in names}
    rated = paradigm.rating if any(value is not None for value in ratings.values()) else None
    if not names or not (paradigm.conditions or rated):
        return None
    rows: list[list[Cell]] = []
    for name in names:
        trials = sum(len(each[name].choices) for each in people if name in each)
        rows.append([name or "all blocks", str(trials), accuracy_bar(accuracies[name])])
        if rated:
            value = ratings[name]
            rows[-1].append("–" if value is None else Bar(f"{value:.1f}", value / rated.scale))
    header = [
        "Condition",
        "Trials",
        "Right",
        *([f"{rated.kind.capitalize()}, 1 to {rated.scale}"] if rated else []),
    ]
    asked = "A rating of 1 is not at all." if rated else "No rating was answered." if paradigm.rating else ""
    note = Note(f"One decoder served all conditions. With few trials, small differences are luck. {asked}")
    title = "Conditions" if paradigm.conditions else "Rating"
    lead = _condition_lead(accuracies, ratings, rated.kind if rated else "")
    return Section(title, lead, [Table(header, rows), note if paradigm.conditions else Note(asked)])


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _condition_lead(
    accuracies: Mapping[str, float | None], ratings: Mapping[str, float | None], kind: str
) -> str:
    right = {name: value for name, value in accuracies.items() if value is not None}
    felt = {name: value for name, value in ratings.items() if value is not None}
    sentences = []
    if len(right) > 1:
        low, high = percent(min(right.values())), percent(max(right.values()))
        sentences.append(
            f"Accuracy was {low} in every condition."
            if low == high
            else f"Accuracy ran from {low} to {high}."
        )
    if len(set(felt.values())) > 1:
        mildest = min(felt, key=lambda name: (felt[name], -right.get(name, 0)))
        there = f", with {percent(right[mildest])} right" if mildest in right else ""
        sentences.append(f"{kind.capitalize()} was lowest under “{mildest}”{there}.")
    return " ".join(sentences)


def against_gaze(run: Run) -> Section | None:
    if not (run.is_folder and run.events and GAZE in run.recording.others):
        return None
    from vepbci.analysis.gaze import compare

    if not (rows := compare(run.path)):
        return None
    figures = []
    for condition in dict.fromkeys(row.condition for row in rows):
        own = [row for row in rows if row.condition == condition]
        chart = Chart(from_zero(max(row.window for row in rows), "Window (s)"), _PERCENT)
        chart.curve({row.window: 100 * row.gaze for row in own}, ORANGE, name="eye tracker")
        chart.curve({row.window: 100 * row.eeg for row in own}, BLUE, name="EEG")
        legend = [("EEG", BLUE), ("eye tracker", ORANGE)]
        figures.append(
            Figure(chart.svg("EEG and gaze against window"), condition or "Selections right", legend=legend)
        )
    cells = [
        [
            row.condition or "all",
            f"{row.window:g} s",
            str(row.trials),
            accuracy_bar(row.eeg),
            accuracy_bar(row.gaze),
        ]
        for row in rows
    ]
    table = Table(["Condition", "Window", "Trials", "EEG", "Eye tracker"], cells, folded="The numbers")
    lead = "How often each found the cued target, in the same trials (Suefusa 2019, ch. 3)."
    return Section("EEG against the eye tracker", lead, [Row(figures), table])
