"""Whatever is asked, the setpoint keeps its margin. Shapely is the judge."""

import math

import numpy as np
import pytest
import shapely

from cyberpilot.config.settings import ControlSettings
from cyberpilot.control.enclosure import Enclosure
from cyberpilot.control.guidance import Guidance
from cyberpilot.control.steering import Course
from cyberpilot.control.trajectory import Setpoint
from cyberpilot.geometry.fence import Fence

SQUARE = ((-20, -20), (20, -20), (20, 5), (-20, 5))


def enclosure_of(corners):
    return Enclosure(Fence(corners).edges, 1.0, 4.0, 0.5, 0.5)


def star(rng):
    count = int(rng.integers(6, 14))
    angles = (np.arange(count) + rng.uniform(0, 0.8, count)) * math.tau / count
    corners = rng.uniform(2, 12, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return corners.tolist()


def check_random_orders(seed, steps):
    rng = np.random.default_rng(seed)
    corners = star(rng)
    rate = float(rng.choice([0.5, 1.5, 3.0]))
    settings = ControlSettings(max_speed_m_s=float(rng.choice([2, 6])), acceleration_m_s2=rate)
    guidance, enclosure = Guidance(settings, Setpoint((0, 0, 2), 0.0), True), enclosure_of(corners)
    points = []
    while len(points) < steps:
        velocity = tuple((rng.normal(0, 9, 3) * (1, 1, 0.2)).tolist())
        towards = (*corners[rng.integers(len(corners))], 9.0) if rng.random() < 0.3 else None
        course = Course((0, 0, 0) if towards else velocity, 1.0, 0.3, None, towards, 9.0)
        holds = rng.random() < 0.15
        for _ in range(rng.choice([2, 15, 110])):
            guidance.stop() if holds else guidance.steer(course, enclosure)
            dt_s = float(rng.choice([1, 1, 1, 0.6, 1.3, 3])) / 22
            before, after = guidance.setpoint, guidance.step(dt_s)
            assert math.dist(before.velocity_m_s, after.velocity_m_s) <= rate * dt_s + 1e-9
            points.append(after.position_m)
    points.append(guidance.stop().position_m)
    line, heights = shapely.LineString(points), np.array(points)[:, 2]
    assert shapely.Polygon(corners).exterior.distance(line) > 0.495
    assert 1.495 < heights.min() <= heights.max() < 3.505
    assert line.length > 2


@pytest.mark.parametrize("seed", range(12))
def test_no_run_of_orders_takes_the_setpoint_into_the_margin(seed):
    check_random_orders(seed, 600)


def test_the_last_resort_alone_keeps_it_inside(monkeypatch):
    monkeypatch.setattr(Enclosure, "slowed", lambda self, point, velocity, notice: velocity)
    for seed in range(4):
        check_random_orders(seed, 500)


def steered(start, velocity, duration_s):
    guidance = Guidance(ControlSettings(), Setpoint(start, 0.0), True)
    for _ in range(22 * duration_s):
        guidance.steer(Course(velocity, 1.0), enclosure_of(SQUARE))
        guidance.step(1 / 22)
    return guidance


def test_it_slides_along_an_edge_and_the_ceiling_with_the_rest_of_its_velocity():
    end = steered((-15, 2, 2), (1.0, 1.0, 0.5), 16).setpoint
    assert end.velocity_m_s == pytest.approx((1, 0, 0), abs=0.01)
    assert end.position_m[1:] == pytest.approx((4.5, 3.5), abs=0.04)


def test_in_the_margin_it_may_slide_and_leave_but_come_no_nearer():
    assert steered((0, 4.9, 2), (0.5, 0.5, 0), 4).setpoint.position_m[1] == pytest.approx(4.9)
    assert steered((0, 4.9, 2), (0.5, 0.5, 0), 4).setpoint.velocity_m_s[0] > 0.49
    assert steered((0, 4.9, 2), (0, -0.5, 0), 4).setpoint.position_m[1] < 3.5


def test_the_preview_is_what_then_happens():
    guidance = steered((0, 2, 2), (1.0, 1.0, 0.5), 2)
    foreseen = guidance.preview(4 / 22)
    for _ in range(4):
        guidance.steer(Course((1.0, 1.0, 0.5), 1.0), enclosure_of(SQUARE))
        guidance.step(1 / 22)
    assert guidance.setpoint.position_m == pytest.approx(foreseen.position_m)
    assert guidance.setpoint.acceleration_m_s2 == pytest.approx(foreseen.acceleration_m_s2)
