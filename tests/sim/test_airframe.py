"""The simulated vehicle and sensors have the figures that their settings state."""

import math

import numpy as np
import pytest
from scipy import signal

from cyberpilot.geometry import rotations
from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.chance import GaussMarkov
from cyberpilot.sim.render.scene import Box, Panel, Scene
from cyberpilot.sim.render.textures import Material
from cyberpilot.sim.sensors.gnss import Gnss
from cyberpilot.sim.sensors.imu import Imu
from cyberpilot.sim.sensors.ranging import DepthCamera, Rangefinder
from cyberpilot.sim.settings import SimSettings
from cyberpilot.sim.vehicle import Vehicle

G = rotations.GRAVITY_M_S2
EXACT = {
    "body": {"mass_spread": 0, "sag_per_minute": 0},
    "flight_controller": {"trim_spread_deg": 0},
    "air": {"draught_m_s2": 0},
}


def rng():
    return np.random.default_rng(3)


def hold(vehicle, duration_s, roll=1500, pitch=1500, throttle=1455, yaw=1500, arm=2000):
    """Sends frames, and returns the pose every 10 ms."""
    poses = []
    for _ in range(round(duration_s * 100)):
        vehicle.receive(vehicle.t_s, (roll, pitch, throttle, yaw, arm, 1000, 1000, 1000))
        vehicle.advance(vehicle.t_s + 0.01)
        poses.append(vehicle.pose)
    return poses


def armed(seed=0, **changes):
    vehicle = Vehicle(SimSettings(**EXACT | changes), seed, Pose())
    hold(vehicle, 0.1, throttle=1000, arm=1000)
    hold(vehicle, 0.1, throttle=1000)
    return vehicle


def flying(**changes):
    vehicle = armed(**changes)
    hold(vehicle, 1, throttle=1700)
    hold(vehicle, 0.3)
    return vehicle


def test_attitude_answers_like_14_rad_s_with_damping_0_8_and_no_sooner():
    rolls = [rotations.to_euler(pose.rotation)[0] for pose in hold(flying(), 0.8, roll=1550)]
    _, ideal = signal.step(([14**2], [1, 2 * 0.8 * 14, 14**2]), T=np.arange(81) / 100)
    share = np.array(rolls) / math.radians(3.5)
    assert np.abs(share - ideal[1:]).max() < 0.04
    assert share[:5].sum() <= ideal[1:6].sum()


def test_full_sticks_give_the_stated_thrust_and_yaw_rate():
    vehicle = flying()
    hold(vehicle, 0.04, throttle=2000)
    assert vehicle.load == pytest.approx(2.2 - 1.2 / math.e, abs=0.02)  # one motor lag
    first, *_, last = hold(vehicle, 1.5, yaw=2000)[-11:]
    turned = rotations.wrap(rotations.yaw_of(last.rotation) - rotations.yaw_of(first.rotation))
    assert math.degrees(turned) / 0.1 == pytest.approx(-180, rel=0.02)


def test_a_steady_tilt_ends_at_the_speed_that_drag_allows():
    vehicle = flying()
    hold(vehicle, 20, pitch=1530, throttle=1460)
    assert vehicle.velocity_m_s[0] == pytest.approx(
        vehicle.load * G * math.sin(math.radians(2.1)) / 0.3, rel=0.01
    )


def test_outdoors_it_drifts_with_the_wind():
    vehicle = flying(air={"place": "outdoor", "gust_m_s": 0})
    hold(vehicle, 20)
    assert math.hypot(*vehicle.velocity_m_s[:2]) == pytest.approx(3, rel=0.01)


def test_the_battery_loses_a_hundredth_a_minute_and_mass_varies_by_a_tenth():
    vehicle = armed(body={"mass_spread": 0})
    hold(vehicle, 60, throttle=1100)
    assert vehicle.hover_throttle == pytest.approx(1 / 2.2 / 0.99, rel=1e-3)
    masses = [Vehicle(SimSettings(), seed, Pose()).mass_kg for seed in range(200)]
    assert (min(masses), max(masses)) == pytest.approx((1.08, 1.32), abs=0.01)


def test_with_no_frames_the_failsafe_drops_it_onto_the_floor():
    vehicle = flying()
    vehicle.advance(vehicle.t_s + 8)
    assert not vehicle.flight_controller.armed
    assert vehicle.impact_m_s > 5
    assert vehicle.pose.position_m[2] == pytest.approx(0.1, abs=0.005)


def test_air_has_its_deviation_and_correlation_time():
    air = GaussMarkov(rng(), 0.07, 1.5)
    values = np.array([air.step(0.5) for _ in range(8000)])
    assert values.std() == pytest.approx(0.07, rel=0.03)
    assert (values[3:] * values[:-3]).mean() / values.var() == pytest.approx(1 / math.e, abs=0.03)


def imu_samples(vehicle, throttle):
    imu, rows = Imu(SimSettings().imu, rng(), vehicle), []
    for _ in range(2000):
        vehicle.receive(vehicle.t_s, (1500, 1500, throttle, 1500, 2000, 1000, 1000, 1000))
        vehicle.advance(vehicle.t_s + imu.period_s)
        _, sample = imu.read(vehicle.t_s)
        rows.append((*np.degrees(sample.gyro_rad_s), *sample.accel_m_s2))
    return np.array(rows[200:])


def test_the_imu_has_its_noise_bias_and_counts_at_rest():
    rows = imu_samples(Vehicle(SimSettings(**EXACT), 0, Pose()), 1000)
    expected = np.repeat((0.007, 90e-6 * G), 3) * math.sqrt(208)
    assert rows.std(axis=0) == pytest.approx(expected, rel=0.08)
    bias = np.abs(rows.mean(axis=0) - (0, 0, 0, 0, 0, G))
    assert 0.5 < bias[:3].max() < 2
    assert 0.05 < bias[3:].max() < 0.04 * G
    assert rows[:, 0] / 0.035 == pytest.approx(np.rint(rows[:, 0] / 0.035))


def test_the_imu_vibrates_with_the_motors_on():
    scatter = imu_samples(flying(), 1455).std(axis=0)
    assert scatter == pytest.approx(np.repeat((2.0, 1.5), 3), rel=0.05)


def test_rangefinder_and_depth_camera_see_what_is_there_with_their_noise_and_holes():
    vehicle, config = flying(), SimSettings()
    height_m, grey = vehicle.pose.position_m[2], Material()
    roof, wall = Box((1, 1, 1), grey, Pose((0, 0, 0.5))), Box((2, 99, 99), grey, Pose((4, 0, 0)))
    scene = Scene([Panel(1, 1, grey), roof, wall])
    rangefinder = Rangefinder(config.rangefinder, rng(), vehicle, scene)
    ranges_m = [hit[1].range_m for _ in range(4000) if (hit := rangefinder.read(0))]
    assert (np.mean(ranges_m), np.std(ranges_m)) == pytest.approx((height_m - 1, 0.02), abs=0.002)
    assert len(ranges_m) / 4000 == pytest.approx(0.99, abs=0.005)
    depth_m = DepthCamera(config.depth, rng(), vehicle, scene).read(0)[1].frame.depth_m
    assert depth_m.shape == (120, 160)
    assert (np.nanmean(depth_m), np.nanstd(depth_m)) == pytest.approx((3, 0.09), abs=0.003)
    assert np.isnan(depth_m).mean() == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize(
    ("receiver", "sigmas_m"), [("rtk", (0.02, 0.02, 0.08)), ("plain", (1.5,) * 3)]
)
def test_gnss_fixes_are_late_and_scattered(receiver, sigmas_m):
    config = SimSettings(gnss={"receiver": receiver, "wander_time_s": 0.3}).gnss
    gnss = Gnss(config, rng(), armed())
    fixes = [gnss.read(5.0) for _ in range(5000)]
    assert (fixes[0][0], fixes[0][1].t_s) == (5.1, 5.0)
    assert np.std([fix.position_m for _, fix in fixes], axis=0) == pytest.approx(sigmas_m, rel=0.08)
