from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cyberpilot.calibration.mount import facing_and_trim, solve_mount
from cyberpilot.config.aircraft import load_aircraft
from cyberpilot.config.devices import body_from_chip
from cyberpilot.config.editing import update_settings
from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import write_camera
from cyberpilot.formats.marker_map_file import write_marker_map
from cyberpilot.geometry import mount
from cyberpilot.geometry.marker_map import MarkerMap
from cyberpilot.geometry.pose import Pose
from cyberpilot.messages import Frame
from cyberpilot.sim.render.renderer import Effects, Renderer
from cyberpilot.sim.render.scene import Scene, tag_panel
from cyberpilot.vision.families import tag_pattern
from tests.calibration.stand_ins import (
    LENS,
    READOUT_S,
    Person,
    Rocking,
    pose_of,
    rotation_of,
    workbench,
)
from tests.drivers.standins.imus import G, Lsm6dso

FOUR = {
    "size_m": 0.3,
    "range_m": 2.5,
    "places_m": [(x, y) for x in (-0.4, 0.4) for y in (-0.4, 0.4)],
}
AXES = ("-y", "-x", "-z")


def solve(vehicle, samples=None, detections=None, markers=None, readout_s=READOUT_S):
    samples, detections = samples or vehicle.samples(), detections or vehicle.detections(fps=15)
    markers = markers or vehicle.surveyed_map()
    return solve_mount(samples, detections, vehicle.believed_lens(), markers, readout_s)


def assert_true_to(vehicle, found):
    """Within the reference airframe's errors of mounting and stamps, and as sure as it says."""
    errors_deg = np.abs(vehicle.error_deg(found.facing, found.trim_deg))
    assert (errors_deg < np.minimum(0.5, 4 * np.array(found.trim_sigma_deg))).all()
    assert abs(found.lag_s - vehicle.lag_s) < min(0.001, 4 * found.lag_sigma_s)


@pytest.mark.parametrize(
    ("seed", "scene"),
    list(
        enumerate(
            [
                {"carry_m": 0},  # head-on throughout, so that the tag's two poses swap freely
                {"facing": "down", "trim_deg": (0, 0, 180), "lag_s": -0.2, "carry_m": 0.12},
                {"facing": "up", "trim_deg": (10, -20, 90), "lag_s": 0.3, "slant_deg": 25},
                {"trim_deg": (180, 30, 0), "size_m": 0.3, "range_m": 2, "slant_deg": 8},
                {"facing": "down", "lag_s": 0, **FOUR},
            ]
        )
    ),
)
def test_any_mounting_and_lag_are_found_with_no_first_guess(seed, scene):
    vehicle = Rocking(seed, **scene)
    found = solve(vehicle)
    assert found.facing == scene.get("facing", "forward")
    assert_true_to(vehicle, found)
    assert found.gyro_bias_deg_s == pytest.approx(np.degrees(vehicle.gyro_bias), abs=0.05)


def test_an_unmapped_tag_a_large_bias_a_wrong_readout_and_bad_corners_do_no_harm():
    vehicle = Rocking(7)
    vehicle.gyro_bias = np.radians((18, -15, 10))  # within an MPU-6050's data sheet
    detections = vehicle.detections()
    for index in range(0, len(detections), 20):
        bad = (
            replace(m, corners_px=np.roll(m.corners_px, 1, 0)) for m in detections[index].markers
        )
        detections[index] = replace(detections[index], markers=tuple(bad))
    unmapped = MarkerMap("tag36h11", {})
    assert_true_to(vehicle, solve(vehicle, None, detections, unmapped, readout_s=0.025))


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ({"swing_deg": (0, 0, 0), "carry_m": 0}, "too little rotation.*roll and pitch and yaw"),
        ({"swing_deg": (12, 12, 0)}, "too little rotation.* in roll\\."),
        ({"places_m": [(0.8, 0)]}, "tag was in \\d+ of"),
        ({"range_m": 5}, "uncertain by .* Come nearer"),
    ],
)
def test_a_recording_that_cannot_tell_is_refused_with_the_reason(scene, words):
    with pytest.raises(InputError, match=words):
        solve(Rocking(1, **scene))


def test_a_camera_on_a_working_gimbal_is_refused():
    with pytest.raises(InputError, match="gimbal"):
        solve(Rocking(1, swing_deg=(0, 0, 0)), Rocking(2).samples())


def test_a_lag_beyond_the_search_is_never_taken_for_a_mounting():
    with pytest.raises(InputError, match="does not follow the gyro"):
        solve(Rocking(1, lag_s=1.5))


def test_a_map_with_the_wrong_tag_size_still_gives_the_mounting():
    vehicle = Rocking(1, **FOUR)
    tags = {n: replace(tag, size_m=0.16) for n, tag in vehicle.tags.items()}
    assert_true_to(vehicle, solve(vehicle, markers=MarkerMap("tag36h11", tags)))


def test_a_gap_in_the_gyro_is_refused():
    samples = (vehicle := Rocking(1)).samples()
    with pytest.raises(InputError, match="samples were lost"):
        solve(vehicle, samples[:1000] + samples[1050:])


@given(st.integers(0, 10_000))
def test_facing_and_trim_give_the_rotation_back(seed):
    rotation = Rotation.from_quat(np.random.default_rng(seed).normal(size=4))
    again = rotation_of(mount.body_from_camera(*facing_and_trim(rotation.as_matrix())))
    assert np.degrees((again * rotation.inv()).magnitude()) < 0.02


class TagCamera:
    """Rendered frames, ten a second as on a busy Pi, stamped as a driver does."""

    def __init__(self, clock, vehicle, device):
        pattern = tag_pattern("tag36h11", 0)
        self.scene = Scene([tag_panel(pattern.cells, pattern.size_cells, 0.16, Pose())])
        self.renderer = Renderer(LENS, Effects(), vehicle.rng)
        self.clock, self.vehicle, self.offset_s = clock, vehicle, device.time_offset_s

    def capture(self, timeout_s):
        self.clock.sleep(0.1)
        vehicle, t_s = self.vehicle, self.clock.now_s - 0.06
        image = self.renderer.render(self.scene, lambda t_s: pose_of(*vehicle.camera(t_s)), t_s)
        return Frame(vehicle.rng.normal(t_s - vehicle.lag_s + self.offset_s, 0.001), image)

    def close(self):
        pass


def rendered_bench(settings, clock, vehicle, gain=1):
    update_settings(settings, {"devices.imu.axes": AXES, "devices.camera.time_offset_s": 0.01})
    write_camera(settings.with_name("camera.toml"), vehicle.believed_lens())
    rates = gain * vehicle.gyro(np.arange(0, 50, 0.0005)) @ body_from_chip(AXES)
    chip = Lsm6dso(
        clock, lambda t_s: (rates[round(t_s / 0.0005)], (0, 0, -G)), 0.02, noise_counts=3
    )
    person = Person(lambda text: clock.sleep(3))
    return workbench(
        settings,
        person,
        clock,
        chip,
        open_camera=lambda device, _: TagCamera(clock, vehicle, device),
    )


def test_rendered_frames_and_a_chips_registers_end_in_the_settings(calibrate_on, settings, clock):
    vehicle = Rocking(3, "down", (4, -2, 90), lag_s=0.045)
    write_marker_map(settings.with_name("markers.toml"), vehicle.surveyed_map())
    update_settings(settings, {"estimator": "scf-3dof"})
    result = calibrate_on(rendered_bench(settings, clock, vehicle), "mount")
    stored = load_aircraft(settings)
    assert stored.camera.facing == "down"
    assert np.abs(vehicle.error_deg("down", stored.camera.trim_deg)).max() < 0.5
    assert stored.devices.camera.time_offset_s == pytest.approx(0.045, abs=0.001)
    assert "Facing       down" in result.out
    assert "expects a gimbal" in result.err


def test_a_jolt_past_the_gyros_range_stops_it(calibrate_on, settings, clock):
    assert calibrate_on(rendered_bench(settings, clock, Rocking(3), 200), "mount").refused("gently")


def test_the_lens_must_be_calibrated_first(cli, settings):
    assert cli("calibrate", "mount", "--settings", settings).refused("calibrate camera --live")


def test_with_no_map_it_looks_for_the_family_of_the_settings(calibrate_on, settings, clock):
    update_settings(settings, {"files.tag_family": "tag25h9"})
    bench = rendered_bench(settings, clock, Rocking(3))
    bench.prompter.status = Mock(side_effect=KeyboardInterrupt)
    calibrate_on(bench, "mount")
    bench.prompter.status.assert_called_once_with("no tag25h9 tag is in view")


def test_an_arena_is_read_as_a_flight_reads_it(calibrate_on, settings, clock):
    update_settings(settings, {"files.arena": "hall.toml"})
    assert calibrate_on(rendered_bench(settings, clock, Rocking(3)), "mount").refused("hall.toml")
