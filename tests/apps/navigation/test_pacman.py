from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vepbci.apps.navigation.maze import Maze
from vepbci.errors import InputError

OPPOSITE = {"up": "down", "down": "up", "left": "right", "right": "left"}


def wanted(app):
    return app.paradigm.labels[app.intention()]


def test_each_loop_takes_twelve_moves_in_each_direction_from_any_start(start, choose):
    routes = set()
    for seed in range(8):
        app, moves = start("pacman-path", seed=seed), []
        while not app.finished():
            moves.append(wanted(app))
            choose(app, moves[-1], pause=1)
        assert Counter(moves) == dict.fromkeys(OPPOSITE, 12)
        routes.add((app.result()["loop"], *moves))
    assert {route[0] for route in routes} == {1, 2}
    assert len(routes) > 4


@pytest.mark.parametrize("seed", range(4))
def test_a_stale_decision_at_each_corner_leaves_most_decisions_right(start, play, seed):
    right = play(start("pacman-path", seed=seed), stale=True)
    assert (sum(right), len(right)) == (48, 55)


def test_a_step_back_has_to_be_made_good(start, choose, play):
    app = start("pacman-path")
    choose(app, first := wanted(app), OPPOSITE[first])
    assert len(play(app)) == 48


def test_the_limit_ends_the_run_with_the_share_of_the_path(start, choose, play):
    app = start("pacman-path")
    play(app, limit=12)
    app.tick(500)
    choose(app, *OPPOSITE)
    assert app.finished()
    assert app.result() == {"play_seconds": 180, "loop": 2, "path_completed": 0.25, "arrived": False}


def test_pellets_score_walls_block_and_levels_follow(start, choose):
    app = start("pacman", mazes=["#####\n#P.o#\n#####", "####\n#.P#\n####"])
    choose(app, "up", "left", "right", "right")
    assert (app.score, app.result()["level"], app.finished()) == (60, 2, False)
    choose(app, "left")
    assert app.result()["won"]


def test_a_turn_that_comes_one_cell_late_counts(start, choose):
    app = start("pacman", mazes=["######\n##.###\n#P   #\n######"])
    choose(app, "right", "right", "up")
    assert app.result()["won"]


def test_the_ghost_catches_a_player_who_waits(start):
    app = start("pacman", mazes=["######\n#.P G#\n######"], ghost_step="1 s", lives=2)
    app.tick(2.9)
    assert app.lives == 2
    app.tick(0.2)
    assert app.lives == 1
    app.tick(3.0)
    app.tick(0.1)
    assert app.finished()
    assert "GAME OVER" in [figure.text for figure in app.scene().figures]


def test_a_power_pellet_turns_the_tables(start, choose):
    app = start("pacman", mazes=["######\n#PoG.#\n######"])
    choose(app, "right", "right")
    assert (app.score, app.lives) == (250, 3)


def test_the_ghost_keeps_pace_with_slow_trials(start):
    slow = {"policy": {"kind": "fixed", "window": 2}, "trial": {"cue": 2, "stimulation": 6, "feedback": 2}}
    app = start("pacman", slow, mazes=["#####\n#.PG#\n#####"])
    app.tick(29)
    assert app.lives == 3
    app.tick(2)
    assert app.lives == 2


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("pacman", {"mazes": ["#### #P.# ####"]}, "three rows"),
        ("pacman", {"mazes": ["####\n#P.##\n####"]}, "row 2 has 5 signs"),
        ("pacman", {"mazes": ["####\n#P*#\n####"]}, r"row 2 has '\*'"),
        ("pacman", {"mazes": ["####\n#..#\n####"]}, "0 starts"),
        ("pacman", {"mazes": ["####\n#P #\n####"]}, "nothing to eat"),
        ("pacman", {"mazes": ["#####\n#P#.#\n#####"]}, "no way to the '.' in row 2, column 4"),
        ("pacman-path", {"loops": ["####\n#P.#\n####"]}, "ends in row 2"),
        ("pacman-path", {"loops": ["P...\n.#.#\n...#"]}, "forks in row 1, column 3"),
        ("walk", {"maze": "####\n#P #\n####"}, "no goal"),
    ],
)
def test_mistakes_in_a_maze_are_explained(start, name, options, advice):
    with pytest.raises(InputError, match=f"changed.yaml, line .*{advice}"):
        start(name, **options)


@given(st.lists(st.text("#. ", min_size=4, max_size=4), min_size=3, max_size=5))
def test_a_maze_is_refused_or_all_its_pellets_can_be_reached(rows):
    try:
        maze = Maze.read("\n".join(["P..#", *(f"{row[:3]}#" for row in rows)]), ".")
    except ValueError as error:
        assert "no way" in str(error)
    else:
        assert set(maze.cells(".")) <= maze.distances([maze.start]).keys()
