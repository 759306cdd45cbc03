"""Walking and driving."""

import numpy as np
import pytest

from vepbci.apps.navigation.camera import Camera, Pose
from vepbci.apps.navigation.maze import Maze
from vepbci.apps.scene import Command
from vepbci.paradigm.quads import Sprite

FORWARD, STOP = Command("forward", movement=True), Command("stop")
CORRIDOR = "#######\n#P   X#\n#######"


def test_a_walker_steps_turns_and_is_held_by_walls(start, choose):
    app = start("walk", maze=CORRIDOR)
    choose(app, "back", "forward", "left", "forward", "right", "forward", pause=1)
    assert app.pose == Pose(3.5, 1.5, 0)
    assert app.result()["steps"] == 2


def test_a_wall_twice_as_far_is_half_as_high():
    camera = Camera(Maze.read(CORRIDOR, "X"), (400, 300))

    def wall_height(x):
        column = camera.figures(Pose(x, 1.5, 0), [])[0].picture.pixels[:, 200, :3].astype(int)
        edges = np.flatnonzero(np.abs(np.diff(column, axis=0)).sum(axis=1) > 8)
        return edges[-1] - edges[0]

    assert wall_height(4) == pytest.approx(2 * wall_height(2), abs=3)


def test_a_flag_shows_only_when_it_is_in_sight():
    camera = Camera(Maze.read("#######\n#P #  #\n#     #\n#######", ""), (400, 300))
    shown = [
        len(camera.figures(Pose(1.5, y, heading), [(5, int(y))])) - 1
        for y, heading in ((2.5, 0), (2.5, 180), (1.5, 0))
    ]
    assert shown == [1, 0, 0]


def test_a_vehicle_starts_stopped(start):
    app = start("drive")
    before = app.pose
    app.tick(5)
    assert (app.pose, app.effects) == (before, [STOP])


def test_a_movement_lasts_only_while_it_is_renewed(start, choose):
    app = start("drive", speed=0.1)
    choose(app, "forward", "forward", pause=1)
    assert app.movement == "forward"
    app.tick(30)
    assert app.effects == [STOP, FORWARD, FORWARD, STOP]
    assert app.result()["metres"] == pytest.approx(0.1 * (1 + 1.4))
    assert app.result()["movements"] == 1


@pytest.mark.parametrize("how", ["chosen", "halted", "time limit"])
def test_what_stops_the_vehicle(start, choose, how):
    app = start("drive", time_limit=0.5 if how == "time limit" else 99)
    choose(app, "left", pause=0.5)
    app.halt() if how == "halted" else choose(app, *["stop"] * (how == "chosen"))
    before = app.pose
    app.tick(0.5)
    assert before.heading == pytest.approx(351)
    assert app.pose == before
    assert how == "halted" or app.effects[-1] == STOP


def test_walls_hold_the_vehicle_and_with_no_flag_the_participant_looks_away(start, choose):
    app = start("drive", room="####\n#P #\n####", speed=3)
    choose(app, *["forward"] * 40, pause=0.5)
    assert 2.4 < app.pose.x <= 2.7
    assert app.intention() == -1


def test_a_real_vehicle_with_no_video_shows_only_its_state(start, choose):
    app = start("drive", simulate=False)
    choose(app, "forward", pause=0.5)
    assert [figure.text for figure in app.scene().figures] == ["", "FORWARD"]
    assert app.result() == {"play_seconds": 0.5, "movements": 1}


def test_video_takes_the_place_of_the_room_and_frozen_video_stops_the_vehicle(start, choose):
    app, frame = start("drive"), Sprite(np.zeros((9, 16, 4), np.uint8))
    app.show_video(frame)
    choose(app, "forward", pause=0.3)
    assert app.scene().figures[0].picture is frame
    assert app.effects[-1] == FORWARD
    app.tick(0.3)
    choose(app, "forward")
    assert app.effects[-2:] == [STOP, STOP]
    assert app.scene().figures[-1].text == "NO VIDEO"
