"""The track, the detectors on rendered pictures, the filter, the checks and the refusals."""

import math
from pathlib import Path

import numpy as np
import pytest

from cyberpilot.config.contests.moving_platform import Arena, Platform
from cyberpilot.config.figure_eight import FigureEight
from cyberpilot.config.section import check
from cyberpilot.errors import InputError
from cyberpilot.geometry import mount, rotations
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.pose import Pose
from cyberpilot.missions.platform.deck_check import deck_problem
from cyberpilot.missions.platform.particles import PlatformFilter, Sighting
from cyberpilot.missions.platform.spotting import spot
from cyberpilot.missions.platform.track import Track
from cyberpilot.runtime.programme import with_arena
from cyberpilot.sim.props.cart import marking
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Disc, Panel, Scene
from cyberpilot.sim.render.textures import Material, texture
from cyberpilot.sim.scenario import load_scenario

SHAPE, PLATFORM = FigureEight(), Platform()
TRACK = Track(SHAPE)
LENS = Camera(384, 384, 150, 150, 191.5, 191.5, "fisheye")
WHITE, MARKED = Material(217.0), marking(PLATFORM)
ARENA = {"contest": "moving-platform", "start_m": (0, -25), "start_heading_deg": 0}


def test_the_track_is_smooth_and_as_large_as_two_tangent_loops_make_it():
    rows = np.array([SHAPE.at(along_m) for along_m in np.arange(0, SHAPE.length_m + 1, 0.1)])
    steps = np.diff(rows[:, 0] + 1j * rows[:, 1])
    assert steps == pytest.approx(0.1 * np.exp(1j * rows[1:, 2]), abs=1e-3)
    turns = np.angle(steps[1:] / steps[:-1])
    assert np.median(abs(turns - 0.1 * rows[1:-1, 3])) < 1e-6
    assert rows[:, :2].max(axis=0) == pytest.approx((17.5 * (1 + 2**0.5), 17.5), abs=0.01)


def seen(shape, eye_m, tilt_deg=12, floor="asphalt"):
    tilted = rotations.from_euler(math.radians(tilt_deg), 0, 0.4)
    eye = Pose(eye_m, rotations.multiply(tilted, mount.body_from_camera("down", (0, 0, 0))))
    renderer = Renderer(LENS, Effects(blur_px=0.7, noise_grey=3), np.random.default_rng(0))
    scene = Scene((shape, Panel(90, 90, texture(floor, 1))))
    return spot(renderer.render(scene, lambda _: eye, 0.0), LENS, eye, PLATFORM, TRACK)


def lying(x=0.0, y=0.0, z=0.0):
    return Pose((x, y, z), rotations.from_yaw(0.3))


@pytest.mark.parametrize("floor", ["asphalt", "grass"])
@pytest.mark.parametrize(
    ("eye_m", "within_m"),
    [((4, 3, 8), 0.15), ((0, 1, 5), 0.06), ((0.3, -0.4, 3), 0.02), ((0.1, 0.1, 1.8), 0.02)],
)
def test_the_deck_is_found_from_afar_and_when_only_its_cross_shows(eye_m, within_m, floor):
    (sighting,) = seen(Panel(1.5, 1.5, MARKED, lying(z=1.5)), eye_m, floor=floor)
    assert math.hypot(*sighting.place_m) < within_m


@pytest.mark.parametrize(
    ("shape", "eye_m"),
    [
        (Panel(0.75, 0.75, WHITE, lying()), (0, 1, 8)),
        (Panel(2.0, 1.0, WHITE, lying()), (0, 1, 8)),
        (Disc(0.85, WHITE, lying()), (0, 1, 8)),
        (Panel(3, 3, MARKED, lying()), (0, 1, 8)),
        (Panel(1.5, 1.5, MARKED, lying()), (0, 0, 3)),
        (Panel(1.5, 1.5, MARKED, lying(0, 6, 1.5)), (0, 5, 8)),
    ],
    ids=["small", "oblong", "round", "large", "on the ground", "off the road"],
)
def test_the_wrong_size_shape_or_place_is_rejected(shape, eye_m):
    assert seen(shape, eye_m) == []


def watched(start_m, speed_m_s, duration_s):
    tracker, rng = PlatformFilter(TRACK, 4.17), np.random.default_rng(2)
    for t_s in np.arange(0, duration_s, 1 / 15):
        place_m = rng.normal(SHAPE.at(start_m + speed_m_s * t_s)[:2], 0.05)
        tracker.update(t_s, [Sighting(place_m, 0.15)])
    return tracker


def test_after_one_sighting_both_directions_stay_open_and_it_has_not_converged():
    tracker = watched(40, 4.17, 0.01)
    tracker.update(1.0, [])
    assert tracker.forward_share == pytest.approx(0.5, abs=0.05)
    assert not tracker.converged


@pytest.mark.parametrize(("start_m", "speed_m_s"), [(0, 4.5), (0, -3.8), (117, 4.2), (60, -4.5)])
def test_it_locks_predicts_the_path_and_in_the_end_lets_go(start_m, speed_m_s):
    tracker = watched(start_m, speed_m_s, 3)
    assert tracker.locked
    place_m, velocity_m_s, _ = tracker.predict(np.array([6.0]))[0]
    x, y, heading_rad, _ = SHAPE.at(start_m + 6 * speed_m_s)
    assert place_m == pytest.approx((x, y), abs=0.4)
    along = np.array((math.cos(heading_rad), math.sin(heading_rad)))
    assert velocity_m_s == pytest.approx(speed_m_s * along, abs=0.2)
    for t_s in range(4, 25):
        tracker.update(t_s, [])
    assert not tracker.converged


def test_it_never_locks_on_something_that_stands_still():
    assert not any(watched(10, 0, duration_s).locked for duration_s in (0.1, 0.3, 1, 3))


@pytest.mark.parametrize(
    ("off_m", "tilt_deg", "range_m", "words"),
    [
        (0.1, 14, 0.82, None),
        (0.5, 0, 0.8, "not above"),
        (0.0, 0, 2.3, "rangefinder"),  # the paper's first attempt: the beam is on the ground
        (0.3, -25, 0.88, "rangefinder"),
    ],
)
def test_the_final_descent_needs_both_checks(off_m, tilt_deg, range_m, words):
    body = Pose((off_m, 0, 2.3), rotations.from_euler(0, math.radians(tilt_deg), 0))
    problem = deck_problem(body, range_m, np.array((0, 0, 1.5)), np.full(2, 0.001), 1.5)
    assert problem is None if words is None else words in problem


@pytest.mark.parametrize(
    ("assignments", "arena", "words"),
    [
        (["sticks.tilt_limit_us=200"], {}, "allow 14 degrees.*Raise sticks.tilt_limit_us"),
        (["control.max_speed_m_s=2"], {}, "Raise control.max_speed_m_s to 7"),
        (["control.descent_m_s=0.8"], {}, "too hard"),
        ([], {"track": {"crossing_m": (10, 0)}}, "track leaves the fence.*Widen fence.polygon_m"),
        ([], {"start_m": (0, -40)}, "Move start_m"),
        ([], {"start_m": (8, 9)}, "start_m is within 3 m of the road"),
        ([], {"track": {"loop_m": 12}}, "turns too hard"),
    ],
)
def test_what_cannot_be_flown_is_refused_with_the_fix(assignments, arena, words):
    settings = load_scenario("moving-platform", assignments).settings
    with pytest.raises(InputError, match=words):
        table = check(Arena, ARENA | arena, "arena.toml")
        with_arena(settings, table, ("rangefinder", "gnss"), Path("arena.toml"))
