from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from cyberpilot.config.depth import DepthDevice
from cyberpilot.drivers.depth.z16 import Z16Camera
from cyberpilot.errors import InputError
from cyberpilot.formats.camera_file import write_camera
from cyberpilot.geometry.camera import Camera
from cyberpilot.geometry.grid import Grid
from cyberpilot.geometry.pose import Pose
from cyberpilot.mapping.depth_source import open_depth
from cyberpilot.mapping.voxels import VoxelMap
from cyberpilot.messages import Frame
from tests.drivers.standins.clock import FakeClock
from tests.drivers.standins.depth_node import DepthNode

EYE = """
  camera_model: pinhole
  intrinsics: [500, 500, 319.5, 239.5]
  distortion_model: radtan
  distortion_coeffs: [0, 0, 0, 0]
  resolution: [640, 480]
"""
BESIDE = "  T_cn_cnm1: [[1, 0, 0, -0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]\n"


def mapped_m(source, frame):
    voxels = VoxelMap(Grid.covering((0.0, -3.0, 0.0), (5.0, 3.0, 3.0), 0.1))
    for _ in range(3):
        voxels.insert(frame, source.camera, Pose((0.0, 0.0, 1.5)) @ source.camera.body_from_camera)
    return voxels.unmapped_points_m((0.0, 0.0, 1.5), 9.0)


def test_a_depth_cameras_patch_is_mapped_ahead_and_to_the_left(tmp_path):
    write_camera(tmp_path / "depth.toml", Camera(640, 480, 400.0, 400.0, 319.5, 239.5))
    node = DepthNode(tmp_path / "video2", FakeClock())
    device = DepthDevice(
        kind="z16", device=str(node.path), calibration="depth.toml", position_m=(0.15, 0, 0)
    )
    source = open_depth(device, tmp_path, open_z16=lambda d: Z16Camera(d, node.clock, node.ioctl))
    counts = np.zeros((480, 640))
    counts[120:160, 100:140] = 2000  # 200 px left and 100 px up
    node.send(counts)
    frame = source.capture(0.0)
    source.close()
    assert frame.depth_m.shape == (120, 160)
    assert mapped_m(source, frame).mean(axis=0) == pytest.approx((2.15, 1.0, 2.0), abs=0.02)


def test_a_stereo_pairs_wall_is_mapped_at_its_distance(tmp_path):
    (tmp_path / "depth.yaml").write_text(f"cam0:{EYE}cam1:{EYE}{BESIDE}")
    paint = np.random.default_rng(1).integers(0, 255, (480, 660), np.uint8)
    paint = cv2.GaussianBlur(paint, (0, 0), 1.0)
    eyes = (Frame(3.0, paint[:, :640]), Frame(3.0, paint[:, 20:]))  # 500 px * 0.1 m / 20 px = 2.5 m
    pair = SimpleNamespace(capture=lambda timeout_s: eyes, close=lambda: None)
    device = DepthDevice(kind="stereo", position_m=(0.05, 0, 0))
    source = open_depth(device, tmp_path, open_pair=lambda device: pair)
    found_m = mapped_m(source, source.capture(1.0))
    assert len(found_m) > 600
    assert found_m[:, 0] == pytest.approx(2.55, abs=0.11)


def test_a_calibration_for_another_size_is_refused(tmp_path):
    (tmp_path / "depth.yaml").write_text(f"cam0:{EYE}cam1:{EYE}{BESIDE}")
    device = DepthDevice(kind="stereo", device=str(tmp_path / "video2"), width=320, height=240)
    with pytest.raises(InputError, match=r"depth\.yaml.*640x480"):
        open_depth(device, tmp_path)
    assert open_depth(DepthDevice(), tmp_path) is None
