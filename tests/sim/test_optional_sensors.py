from types import SimpleNamespace

import numpy as np
import pytest

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Battery, FlowSample
from cyberpilot.sim import settings
from cyberpilot.sim.lockstep import Lockstep
from cyberpilot.sim.scenario import load_scenario
from cyberpilot.sim.sensors.battery import BatteryMonitor
from cyberpilot.sim.sensors.flow import FlowSensor

FLOOR = SimpleNamespace(cast=lambda origin_m, direction: origin_m[2] / -direction[2])
NORTH = rotations.from_yaw(np.pi / 2)


def flow_along(pose_at, seed=0, **changes):
    """One second of samples."""
    vehicle = SimpleNamespace(pose=pose_at(0))
    config = settings.Flow(lost_share=0, **changes)
    sensor, samples = FlowSensor(config, np.random.default_rng(seed), vehicle, FLOOR), []
    for t_s in np.arange(1, 51) / 50:
        vehicle.pose = pose_at(t_s)
        samples.append(sensor.read(t_s)[1])
    return samples


@pytest.mark.parametrize(
    ("pose_at", "turn_rad"),
    [
        (lambda t: Pose((0, t, 2), NORTH), (0, -0.5)),
        (lambda t: Pose((-t, 0, 4), NORTH), (0.25, 0)),
        (lambda t: Pose((0, 0, 2), rotations.from_euler(0.3 * t, 0, 1)), (0.3, 0)),
        (lambda t: Pose((0, 0, 2), rotations.from_euler(0, 0.3 * t, 1)), (0, 0.3)),
    ],
    ids=["forwards", "left", "roll", "pitch"],
)
def test_flow_is_rotation_plus_distance_over_height(pose_at, turn_rad):
    samples = flow_along(pose_at, noise_counts=0, scale_spread=0)
    assert np.sum([s.turn_rad for s in samples], axis=0) == pytest.approx(turn_rad, abs=0.002)


def test_flow_comes_in_whole_noisy_counts_with_a_scale_error_for_each_seed():
    flights = [flow_along(lambda t: Pose((3 * t, 0, 1)), seed) for seed in range(8)]
    counts = np.array([[sample.turn_rad for sample in flight] for flight in flights]) / 0.00205
    assert counts == pytest.approx(np.round(counts))
    assert counts[..., 0].std() == pytest.approx(1.08, abs=0.15)  # with the rounding, twice
    scales = counts[..., 1].sum(axis=1) * 0.00205 / -3
    assert np.abs(scales - 1).max() < 0.065 and np.ptp(scales) > 0.04


@pytest.mark.parametrize(("height_m", "speed_m_s"), [(0.05, 0.1), (0.2, 2.0)])
def test_flow_is_blind_too_near_or_too_fast(height_m, speed_m_s):
    samples = flow_along(lambda t: Pose((speed_m_s * t, 0, height_m)))
    assert {(sample.turn_rad, sample.quality) for sample in samples} == {((0, 0), 0)}


def test_the_battery_sags_under_load_and_is_flat_after_its_endurance():
    vehicle = SimpleNamespace(load=0.0)
    config = settings.Battery(cells=4, endurance_s=60, noise_v=0)
    monitor = BatteryMonitor(config, np.random.default_rng(0), vehicle)

    def volts(load, seconds):
        vehicle.load = load
        return [monitor.read(0)[1].voltage_v for _ in range(5 * seconds)]

    assert volts(0, 100)[-1] == pytest.approx(4 * 4.2)
    flying = volts(1, 60)
    assert flying[0] == pytest.approx(4 * (4.2 - 0.15), abs=0.02)
    assert (np.diff(flying) < 0).all()
    assert volts(0, 1)[0] == pytest.approx(4 * 3.27)


def test_fitted_sensors_reach_the_pilot():
    scenario = load_scenario("square", ["sim.flow.fitted=true", "sim.battery.fitted=true"])
    with Lockstep(scenario, 1) as flight:
        flight.world.timeline.run_until(0.7)
        kinds = [type(record) for record in flight.core.records]
    assert kinds.count(FlowSample) >= 30 and kinds.count(Battery) >= 3
