import numpy as np
import pytest

from vepbci import InputError
from vepbci.recording.epochs import Epoching, read_epochs
from vepbci.recording.mapping import Mapping, choose_channels, find_target, matching, parse_events

STARTS = [100, 300, 500, 700]


@pytest.fixture
def path(tmp_path):
    """At 100 Hz. Oz counts the samples, and a photodiode flickers through each trial of 1 s."""
    index, rng = np.arange(900), np.random.default_rng(0)
    marker, light = np.zeros(900), rng.normal(0.2, 0.01, 900)
    for start, code in zip(STARTS, [1, 2, 2, 1], strict=True):
        marker[start - 30], marker[start : start + 100] = code, 9
        light[start : start + 100] += index[:100] % 10 < 5
    table = np.column_stack([index / 100, index, rng.normal(size=900), marker, light])
    np.savetxt(
        path := tmp_path / "a.csv", table, "%g", ",", header="time,Oz,O1,Marker,Photodiode", comments=""
    )
    return path


def cut(path, **mapping):
    notes = []
    trials = read_epochs(path, Epoching(Mapping(**mapping)), notify=notes.append)
    return np.round(trials.X[:, 0, 0]).tolist(), trials, " ".join(notes)


EVENTS = (("1", "12Hz"), ("2", "9Hz"))


@pytest.mark.parametrize(
    "mapping", [{"onset": "9"}, {"offset": 0.3, "length": 1}, {"onset": "9", "trigger": "marker"}]
)
def test_events_name_the_targets(path, mapping):
    starts, trials, _ = cut(path, events=EVENTS, **mapping)
    assert (starts, trials.y.tolist(), trials.X.shape) == (STARTS, [1, 0, 0, 1], (4, 2, 100))
    assert (trials.paradigm.labels, trials.onsets.tolist()) == (("9 Hz", "12 Hz"), [1, 3, 5, 7])


@pytest.mark.parametrize("mapping", [{"onset": "9"}, {"trigger": "Photodiode", "length": 1}])
def test_targets_in_turn_make_blocks(path, mapping):
    starts, trials, _ = cut(path, order=("12Hz", "none", "9Hz"), channels=("oz",), **mapping)
    assert (starts, trials.y.tolist(), trials.blocks.tolist()) == (STARTS, [1, -1, 0, 1], [0, 0, 0, 1])
    assert trials.channels == ("Oz",)


@pytest.mark.parametrize(("at_least", "samples"), [(0, 200), (2.2, 220)])
def test_after_a_pulse_a_trial_lasts_until_the_next_or_as_long_as_needed(path, at_least, samples):
    trials = read_epochs(path, Epoching(Mapping(EVENTS, trigger="Marker"), at_least=at_least))
    assert trials.X.shape == (4, 2, samples)


def test_a_trial_with_lost_samples_is_left_out_and_the_order_holds(path):
    rows = path.read_text().splitlines()
    path.write_text("\n".join(rows[:340] + rows[360:]))
    starts, trials, notes = cut(path, order=("9Hz", "12Hz"), onset="9", length=1)
    assert (starts, trials.y.tolist()) == ([100, 500, 700], [0, 0, 1])
    assert "1 more lack samples" in notes


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({}, r"(?s)'9' \(4×\).*Oz, O1.*Marker.*--event 9=13Hz"),
        ({"order": ("9Hz", "12Hz")}, "--trigger Marker --order"),
        ({"events": (("7", "9Hz"), ("8", "12Hz"))}, "no event '7'. Its events are: '9'"),
        ({"events": (("1", "A"), ("2", "B"))}, "--paradigm"),
        ({"events": (("1", "9Hz"), ("1", "12Hz"))}, "two targets"),
        ({"events": (("1", "9Hz"),)}, "two or more frequencies"),
        ({"events": EVENTS, "order": ("9Hz",)}, "Give one of them"),
        ({"events": EVENTS, "length": 60}, "has 60 s of EEG"),
        ({"events": EVENTS, "length": -1}, "--length takes seconds"),
        ({"events": EVENTS, "trigger": "Markr"}, "Did you mean 'Marker'"),
    ],
)
def test_a_wrong_mapping_is_named(path, mapping, message):
    with pytest.raises(InputError, match=message):
        cut(path, **mapping)


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("1=13Hz, 2 = 17 Hz", [("1", "13Hz"), ("2", "17 Hz")]),
        ("a, b=,", [("a, b", ",")]),
        ("5==", [("5", "=")]),
        ("freq=10=A", [("freq=10", "A")]),
    ],
)
def test_the_event_option(text, pairs):
    assert parse_events([text]) == tuple(pairs)


def test_events_are_found_as_people_write_them():
    events = [
        "Stimulus/S  1",
        "Stimulus/S 11",
        "Left",
        "2.0",
        '{"label": "ON_10"}',
        "TargetCode/3",
        "ResultCode/3",
    ]
    for word, index in [
        ("S1", 0),
        ("1", 0),
        ("11", 1),
        ("left", 2),
        ("2", 3),
        ('*"on_10"*', 4),
        ("targetcode/3", 5),
    ]:
        assert matching(word, events) == {events[index]}
    with pytest.raises(InputError, match="ResultCode/3 or TargetCode/3"):
        matching("3", events)


def test_targets_by_label_frequency_and_number(load):
    paradigm = load(
        "targets: [{label: '1', frequency: 8.571}, {label: Up, frequency: 2}, {label: b, frequency: 15}]"
    )
    words = {"1": 0, "up": 1, "8.57Hz": 0, "15": 2, "#1": 1, "0": 0, "no-control": -1}
    assert {word: find_target(word, paradigm) for word in words} == words
    for word, message in [("2", r"#1 \(Up\) or #2 \(b\)"), ("9Hz", "no target")]:
        with pytest.raises(InputError, match=message):
            find_target(word, paradigm)


def test_ranges_of_channels():
    assert choose_channels(["4", "2-3", "fpz-cz"], ["1", "2", "3", "4", "Fpz-Cz"], "a") == [
        "4",
        "2",
        "3",
        "Fpz-Cz",
    ]
