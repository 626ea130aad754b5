import socket
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from cyberpilot import messages as m
from cyberpilot.config.colour import read_colour
from cyberpilot.config.contests.balloons import Arena
from cyberpilot.config.mission import Programme
from cyberpilot.errors import InputError
from cyberpilot.feed import wire
from cyberpilot.runtime.colour_picking import ColourPicking
from cyberpilot.runtime.mission import MissionHost
from tests.flightlog import samples

PICTURE = cv2.circle(
    np.full((120, 160, 3), (215, 160, 110), np.uint8), (40, 90), 15, (20, 200, 20), -1
)
ON_IT, ON_THE_SKY = (m.PickColour(0.0, "forward", 0.25, down) for down in (0.75, 0.1))


def test_a_click_is_kept_for_the_next_start_and_a_bad_one_changes_nothing(tmp_path):
    picking = ColourPicking(path := tmp_path / "colour.toml")
    assert picking.mask(0.0, PICTURE).max() < 60
    picking.pick(0.1, ON_IT)
    for t_s, click in ((0.1, ON_THE_SKY), (9.0, ON_IT), (0.1, replace(ON_IT, right_share=-1))):
        with pytest.raises(InputError):
            picking.pick(t_s, click)
    mask = ColourPicking(path).mask(0.0, PICTURE)
    assert (mask[90, 40].min(), mask[10, 40].max()) == (255, 43)


def test_a_place_that_cannot_be_written_is_reported(tmp_path):
    (tmp_path / "file").touch()
    picking = ColourPicking(tmp_path / "file" / "colour.toml")
    picking.mask(0.0, PICTURE)
    with pytest.raises(InputError, match="colour_file"):
        picking.pick(0.1, ON_IT)
    assert "no colour" in picking.problem


@pytest.mark.parametrize(
    ("role", "engaged", "kept"),
    [("operator", False, True), ("watcher", False, False), ("operator", True, False)],
)
def test_only_an_operator_may_pick_and_not_under_a_mission(tmp_path, role, engaged, kept):
    arena = Arena(contest="balloons", field_m=((0, 0), (50, 0), (0, 50)), speed_m_s=0.5)
    programme = Programme(arena=arena, folder=tmp_path)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(MissionHost(samples.header(), programme, Path(folder) / "s")) as host,
        socket.socket(socket.AF_UNIX) as line,
    ):
        line.connect(f"{folder}/s")
        line.sendall(wire.encode(wire.Hello(wire.VERSION, role)))
        host.step([m.Frame(0.0, PICTURE), samples.state(0.0, setpoint_m=None)])
        host.step([samples.state(0.1, setpoint_m=samples.HOME if engaged else None)])
        line.sendall(wire.encode(ON_IT))
        host.step([])
        assert host.director.in_charge == engaged
    assert (tmp_path / arena.colour_file).exists() == kept
    assert not kept or read_colour(tmp_path / arena.colour_file).hue_deg == 120
